"""The bundled rule sets and their sample cases."""
