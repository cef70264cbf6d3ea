"""Alerts from timed rules, which are confirmed or missed within a horizon of their trigger."""
