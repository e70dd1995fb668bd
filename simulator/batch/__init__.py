"""Many independent runs, side by side."""
