"""Networks of neurons: how to describe one, step it, and measure what it did."""
