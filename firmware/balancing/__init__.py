"""Chooses which cells to bleed."""
