"""What may be amiss with a study, before any fit: a file for each kind of `Concern`."""
