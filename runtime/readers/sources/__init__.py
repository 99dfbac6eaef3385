"""Where a case's tables are, and what `case.toml` says of them."""
