"""Values, and the declarations of the functions that take them."""
