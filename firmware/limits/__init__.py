"""What the pack can do next, worked out from any estimator."""
