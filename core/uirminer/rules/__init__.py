"""Rules, one by one and in columns, and their wording."""
