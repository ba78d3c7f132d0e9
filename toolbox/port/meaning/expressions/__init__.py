"""The translation of expressions."""
