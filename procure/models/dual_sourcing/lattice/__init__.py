"""From an instance to a finite problem."""
