"""A second file, of new people or of later outcomes, read as the study's was."""
