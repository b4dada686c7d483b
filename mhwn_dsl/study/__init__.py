"""Studies: a grid of runs, done once each on local cores or a cluster, and gathered into one dataset."""
