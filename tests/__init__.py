"""A regular package, so that the `tests` that Ciw installs cannot hide it from workers."""
