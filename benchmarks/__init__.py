"""Measurements of coop. Run `python -m benchmarks --help` in a clone."""
