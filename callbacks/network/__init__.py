"""What the Network page asks of the server."""
