"""Survival curves with their influence terms."""
