"""The results format: writing, reading and checking."""
