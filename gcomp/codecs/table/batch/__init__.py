"""The form in which the table codec holds a block of rows: typed columns, and the shapes that spell them."""
