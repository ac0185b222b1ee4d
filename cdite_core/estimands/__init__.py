"""Averages of the effect: over whom (ATE, ATT, ATC), and given the covariates (CATE)."""
