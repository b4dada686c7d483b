"""The searches that run as machine code, and the data that they take. They know no problem and no run."""
