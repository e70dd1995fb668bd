"""Other tools' files as the tables of a case. Each importer says what it leaves out or approximates."""
