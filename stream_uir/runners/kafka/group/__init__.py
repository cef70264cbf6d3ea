"""The consumer group: the Faust app, and the inboxes that its agents fill."""
