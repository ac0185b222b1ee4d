"""The paper's method: sets for the unseen outcome, intervals from them, and the estimators."""
