"""What `analyze` and `compare` find, and what they advise."""
