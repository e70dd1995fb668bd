"""From the files of a case folder to typed rows and settings."""
