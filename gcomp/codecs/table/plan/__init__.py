"""Decides, on a sample, how a table is to be stored."""
