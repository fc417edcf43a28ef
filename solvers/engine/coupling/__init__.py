"""Cells that act on one another: what passes between them, and the threads that share them."""
