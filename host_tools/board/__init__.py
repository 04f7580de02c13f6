"""Talks to a board over its serial port, and puts files on it."""
