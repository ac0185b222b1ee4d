"""The average effect, with its ratios, its bounds and its compliers."""
