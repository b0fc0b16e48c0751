"""What is left of stars, flashes and gradients, and of dust and stripes."""
