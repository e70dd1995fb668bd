"""Random draws of wind, sunshine and load error."""
