"""What kernels are written with, and how they become machine code."""
