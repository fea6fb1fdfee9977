"""Inputs and outputs: files, streams and folders."""
