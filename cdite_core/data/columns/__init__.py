"""What a file's columns mean: the arms, the outcome, times, weights and covariates."""
