"""JSON records as Arrow arrays and as text, from only the key paths that are asked for."""
