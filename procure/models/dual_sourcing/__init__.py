"""Capacity reservation plus a spot market (Inderfurth, Kelle and Kleber, 2013, and their working paper)."""
