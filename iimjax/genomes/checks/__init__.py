"""Checks for samples and windows that cannot be right, and for a genome without recombination."""
