"""Arrays in; estimates, influence terms and curves out."""
