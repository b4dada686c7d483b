"""Other problems that are solved for the sake of a model's own."""
