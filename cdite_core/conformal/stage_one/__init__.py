"""Stage one: scores, weights, thresholds and folds, which give a set for each outcome."""
