"""Estimators of linear transformation models."""
