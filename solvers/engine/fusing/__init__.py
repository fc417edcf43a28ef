"""For long work: a method's whole step on one model, compiled into a single function."""
