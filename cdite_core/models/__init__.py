"""All that is fitted to the rows: encodings, learners, densities, propensities and censoring."""
