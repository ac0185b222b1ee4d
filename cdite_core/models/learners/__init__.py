"""Regression and probability models. All of them see training rows only."""
