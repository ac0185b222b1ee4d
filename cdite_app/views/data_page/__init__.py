"""The Data page's questions, suggestions and table of covariates."""
