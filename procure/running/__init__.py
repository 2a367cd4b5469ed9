"""Dispatch, on one machine or a cluster, and the result store."""
