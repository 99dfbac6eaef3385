"""The field's standard cases, reshaped into the tables of the bundled rule sets."""
