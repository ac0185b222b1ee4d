"""What the estimator says of one person besides an interval: their densities and their risks."""
