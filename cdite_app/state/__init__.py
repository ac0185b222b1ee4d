"""A tab's work: its workspace and draft, and how they outlive a reload and are freed."""
