"""How good a picture is, and how to spoil one on purpose: metrics, noise models and noise estimates."""
