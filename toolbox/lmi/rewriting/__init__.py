"""Uncertainty and sums of squares, rewritten as ordinary constraints."""
