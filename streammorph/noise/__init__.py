"""A quick estimate of white noise, for the nonlocal filters. The denoiser has a network for that."""
