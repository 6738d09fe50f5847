"""The palette, style and pictures that problems and reports share."""
