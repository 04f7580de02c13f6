"""Judges the readings against the fault table, and moves the switches."""
