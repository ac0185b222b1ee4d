"""From a call's keywords, or a command's flags, to settings."""
