"""Estimators of the Cox model."""
