"""What to sign and what to order, from today, over a calendar of periods."""
