"""Ways to turn a tile's values into the 32-bit codes that are predicted, and back."""
