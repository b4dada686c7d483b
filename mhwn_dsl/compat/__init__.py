"""Names of earlier releases, as a facade over the rest."""
