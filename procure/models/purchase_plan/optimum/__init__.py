"""Backward induction for given reservations, and the search over them."""
