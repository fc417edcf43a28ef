"""Settings as text: their schema, their limits, and the links that store them."""
