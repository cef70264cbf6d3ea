"""Everything that connects out: one package for each system."""
