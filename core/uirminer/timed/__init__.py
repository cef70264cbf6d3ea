"""The search for timed rules: what follows a trigger, and how soon. docs/timed-rules.md describes it."""
