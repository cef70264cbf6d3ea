"""Files that have a reader of their own, since they are neither plain tables nor records."""
