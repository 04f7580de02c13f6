"""`cellwise bench`. The jobs, and what they import, run on MicroPython too."""
