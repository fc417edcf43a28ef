"""Everything about HTTP and processes that is the same for all pages."""
