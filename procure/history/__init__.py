"""Price and demand histories: periods, fitting and backtests."""
