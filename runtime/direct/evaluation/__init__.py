"""Terms to columns of values."""
