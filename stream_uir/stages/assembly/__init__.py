"""The second stage: turns each entity's events into intervals, and shows them to its matcher."""
