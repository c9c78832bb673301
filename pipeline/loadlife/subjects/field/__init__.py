"""Field records: from loggers' files to calibrated channels and their summaries."""
