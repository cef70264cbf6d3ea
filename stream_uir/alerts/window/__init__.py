"""Alerts from window rules, which are confirmed or missed within the window that holds their antecedent."""
