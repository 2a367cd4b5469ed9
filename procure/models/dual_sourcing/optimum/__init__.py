"""Value iteration, and the search over the reservation."""
