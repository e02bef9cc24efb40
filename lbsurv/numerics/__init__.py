"""Arrays, Newton's method and interpolation. Nothing here knows of survival."""
