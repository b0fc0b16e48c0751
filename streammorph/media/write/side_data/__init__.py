"""Takes side data to an output, by way of its container or its codec, and warns of the rest."""
