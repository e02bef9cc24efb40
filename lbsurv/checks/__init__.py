"""Tests of stationarity and of a fitted model."""
