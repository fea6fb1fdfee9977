"""The `gcomp` command. It imports numpy and numba only on the paths that need them."""
