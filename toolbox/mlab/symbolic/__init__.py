"""The Symbolic Math Toolbox, on SymPy."""
