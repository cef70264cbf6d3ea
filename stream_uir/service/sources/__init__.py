"""Live sources: making them from the settings, and keeping each connected."""
