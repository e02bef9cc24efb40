"""The statsmodels classes, their results, curves, resampling and saving."""
