"""How good a picture is, and how to degrade one on purpose: metrics and noise models."""
