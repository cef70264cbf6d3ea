"""The stages, as state machines with no I/O: events and the clock go in; messages and state changes come out."""
