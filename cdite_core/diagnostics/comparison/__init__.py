"""Scores and methods side by side on the user's own study, for the Compare page."""
