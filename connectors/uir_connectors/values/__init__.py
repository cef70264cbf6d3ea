"""Single values as people and programs write them: times, dates, numbers and text."""
