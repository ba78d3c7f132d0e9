"""Figures, on matplotlib. A call or a property that is lacking warns once, and stops nothing."""
