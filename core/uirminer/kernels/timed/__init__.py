"""The compiled parts of the search for timed rules. docs/timed-rules.md explains the words."""
