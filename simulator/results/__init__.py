"""Results as pandas tables, and as a folder."""
