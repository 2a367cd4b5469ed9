"""From the terms to a finite problem."""
