"""The one loop that takes the steps of any method, and what it watches for on the way."""
