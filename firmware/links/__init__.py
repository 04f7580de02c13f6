"""What goes over CAN: to the inverter, and between a master and its slaves."""
