"""Speed and memory against their targets: `make bench`, or `make bench ONLY=studies`."""
