"""Searches for an order in time."""
