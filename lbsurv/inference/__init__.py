"""What follows from a fit: curves, contrasts and tests."""
