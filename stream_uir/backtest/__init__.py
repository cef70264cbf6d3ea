"""Scores the alerts of a replay."""
