"""Arrow tables, record-batch streams and data frames, which are stored as typed columns that spell a CSV file."""
