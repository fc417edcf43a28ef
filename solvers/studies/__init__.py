"""Questions that take many runs. Each has a public function, and a generator that a page can
follow as it goes."""
