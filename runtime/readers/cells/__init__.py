"""Finding a table's columns in a sheet, and reading their numbers, times and keys."""
