"""Covariates that give the treatment or the outcome away."""
