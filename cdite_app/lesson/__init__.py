"""The Learn page. Its steps are in `cdite_core.experiments.lesson`."""
