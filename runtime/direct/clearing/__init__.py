"""Markets to matrices, and matrices to quantities and prices."""
