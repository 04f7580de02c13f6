"""Makes a cell profile from test logs. docs/fitting.md describes the method."""
