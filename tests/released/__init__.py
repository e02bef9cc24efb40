"""What each released version offered, recorded by that version's own code."""
