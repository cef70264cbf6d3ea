"""Looks at whole histories, to say what each signal is and which settings suit it."""
