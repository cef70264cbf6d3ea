"""What `mine` returns: the ranked rules, and advice on them."""
