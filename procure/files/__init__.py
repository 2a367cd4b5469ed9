"""The one reader for the files that users bring: specs' text, and tables in CSV or xlsx."""
