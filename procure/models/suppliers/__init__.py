"""Capacitated supplier selection and an entrant's price (a working paper attributed to Tan and Alp)."""
