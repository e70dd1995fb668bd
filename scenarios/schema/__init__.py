"""Every column and setting of a case, with its type, unit, default and meaning."""
