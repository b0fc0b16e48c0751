"""Makes the weights of the denoiser's networks. `docs/model-card.md` has the recipe."""
