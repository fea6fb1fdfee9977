"""Runs a request: chooses the codec, and carries data between it and the container."""
