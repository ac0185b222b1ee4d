"""The app and the command line. Nothing here is a Python interface for other programs."""
