"""Files, responses and formulas, turned into one validated sample."""
