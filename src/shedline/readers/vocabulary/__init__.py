"""What headings, labels and marks mean: one TOML file for each language, and the code to match."""
