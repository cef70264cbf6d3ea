"""The search for window rules: its passes, their thresholds and their limits."""
