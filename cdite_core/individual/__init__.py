"""What a fit says of one person: their distributions, their risks and their best arms."""
