"""Every estimator and plain counting on one log."""
