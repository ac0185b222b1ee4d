"""One `Result` of a fit and a query, in parts. Pages, the command and files only draw it."""
