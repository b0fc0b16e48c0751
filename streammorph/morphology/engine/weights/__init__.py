"""The patch distances that weight nonlocal steps: how they are computed, and for how long they hold."""
