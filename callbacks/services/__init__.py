"""What all pages rely on: caches, long jobs, exported files, and users' models."""
