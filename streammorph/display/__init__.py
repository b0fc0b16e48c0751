"""What a run looks like while it runs: the overlay, the window and the browser page."""
