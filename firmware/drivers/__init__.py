"""One module per chip or sensor. With start-up, the only code that touches `machine`."""
