"""Wrappers, such as gzip, zip and Parquet, whose contents `--unpack` stores in place of their own bytes."""
