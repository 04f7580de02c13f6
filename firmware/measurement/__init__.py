"""Turns the drivers' codes into checked readings. In the steady state nothing here allocates."""
