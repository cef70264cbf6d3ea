"""The long-running tasks of a worker: reading the input, processing a partition, following the outputs."""
