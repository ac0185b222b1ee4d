"""What cells mean: numbers, dates, labels and gaps."""
