"""Text, TOML and tables, as people save them."""
