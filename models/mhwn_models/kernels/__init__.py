"""The searches that run as compiled code. They take plain arrays, and know neither blocks nor solvers."""
