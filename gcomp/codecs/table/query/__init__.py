"""Answers queries on a table archive without unpacking it."""
