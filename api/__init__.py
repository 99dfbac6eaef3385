"""tariffc: a language and compiler for wholesale electricity market rules."""
