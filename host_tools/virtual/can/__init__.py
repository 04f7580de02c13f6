"""A virtual CAN bus, and what is connected to it."""
