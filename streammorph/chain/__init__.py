"""Read a chain or a pipeline file, check it, plan it, and run it on pictures."""
