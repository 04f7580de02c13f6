"""Runs a recorded log through an estimator. MicroPython imports this package too."""
