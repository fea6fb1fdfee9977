"""The files that decision diagrams come in."""
