"""Searches for trees, paths and cuts."""
