"""What pages are built from: controls, the shell around them, and mathematics."""
