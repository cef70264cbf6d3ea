"""The commands that look after a running service. Each calls one of its routes."""
