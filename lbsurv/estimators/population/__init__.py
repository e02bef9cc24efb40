"""Averages over the population behind a cohort. The manual derives them in docs/population.md."""
