"""The searches and the bounds for periodic traffic."""
