"""A problem, a run on it, and the algorithms and reformulations that a run is made of."""
