"""One base stock for both sources (Inderfurth and Kelle, 2011)."""
