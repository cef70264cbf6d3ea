"""The third stage: stores each scope's intervals, mines them, and publishes the rules that changed."""
