"""Graphs, their readers and node orders, and the engine that both path codecs share."""
