"""Maximum rank correlation."""
