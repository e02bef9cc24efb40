"""How a sample is biased: risk sets, censoring curves and truncation laws."""
