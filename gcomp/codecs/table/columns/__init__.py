"""The method `columns`: typed columns, each coded given the ones that explain it best."""
