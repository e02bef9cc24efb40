"""Simulated samples and simulation studies."""
