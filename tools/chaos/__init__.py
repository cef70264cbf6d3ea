"""Random faults against real workers and three real brokers under load, then an audit of everything that came out."""

from tools.chaos.run import run_chaos

__all__ = ["run_chaos"]
