"""Option contract portfolios with capacities and fixed costs (Lee, Li and Xie, 2013)."""
