"""Estimators of accelerated failure time models."""
