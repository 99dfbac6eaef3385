"""The rows of the table. Each is a function that starts workers, checks their answers and yields lines."""
