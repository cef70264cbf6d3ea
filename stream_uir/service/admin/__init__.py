"""The routes for looking after a running service, one module for each task. docs/maintenance.md describes them."""
