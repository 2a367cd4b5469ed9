"""Statistics, tables, plots, the report, and the comparison with published figures."""
