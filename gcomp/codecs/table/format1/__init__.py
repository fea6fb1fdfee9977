"""Decoders that only archives of format 1 need. Nothing writes that format any more."""
