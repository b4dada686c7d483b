"""The searches for columns, which hand the problem's structure to the kernels."""
