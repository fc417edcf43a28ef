"""Values in, components and frames out. Nothing here runs a solver or parses a user's text."""
