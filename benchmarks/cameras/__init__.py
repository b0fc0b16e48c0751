"""Real fixed cameras, beside tuned peers."""
