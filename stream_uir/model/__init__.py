"""What the stages, the matchers and the runners all speak of: intervals, windows, messages and stored records."""
