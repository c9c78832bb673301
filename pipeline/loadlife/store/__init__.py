"""The workspace: Parquet records, their manifest, and the history of runs."""
