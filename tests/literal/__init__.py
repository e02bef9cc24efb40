"""Slow versions of each formula, with dense arrays and loops. They share no code with lbsurv."""
