"""What other simulators offer, and the lines to type there."""
