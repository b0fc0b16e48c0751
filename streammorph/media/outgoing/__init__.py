"""Recordings and published streams, which share their encoder and carry the audio of a live source."""
