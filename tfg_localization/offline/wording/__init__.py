"""The results in words, the same for the terminal, summary.json and the report."""
