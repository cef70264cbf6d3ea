"""What an app keeps in Kafka: its topics, its changelogs and the batches in its queues."""
