"""Measures gcomp beside its peers."""
