"""The algorithms of the papers, as baselines."""
