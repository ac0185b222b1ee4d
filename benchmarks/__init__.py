"""The speed benchmark. Run `python benchmarks/speed.py --help`."""
