"""The families of columns, and the rows in which they meet."""
