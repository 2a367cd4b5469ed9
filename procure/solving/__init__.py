"""Calling solvers, the built-in ones and plugins, in the same way for every command."""
