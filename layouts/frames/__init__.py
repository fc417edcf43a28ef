"""The typed description of a picture, and the thinning of curves for it."""
