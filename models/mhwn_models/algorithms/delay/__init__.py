"""The search for the order of a frame in which packets arrive soonest."""
