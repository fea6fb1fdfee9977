"""How bytes divide into rows and columns: finding out, splitting, and joining again."""
