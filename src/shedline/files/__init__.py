"""What every reader of a file needs first: its encoding, limits on its size, and TOML."""
