"""Plots. They draw what they are given, and estimate nothing."""
