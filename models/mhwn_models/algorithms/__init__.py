"""The steps of a search, with their parameters, and the choice among them."""
