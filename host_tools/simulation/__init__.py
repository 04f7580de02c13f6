"""Runs the virtual board from the host."""
