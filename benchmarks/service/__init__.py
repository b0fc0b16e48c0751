"""A camera, streammorph and a server on loopback: sync, delay, faults and a long run."""
