"""From rows to a checked, sorted database, and the views of it that kernels read."""
