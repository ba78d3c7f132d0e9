"""The language: operators, brackets, subscripts, and what control flow needs."""
