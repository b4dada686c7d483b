"""Searches for compatible sets, under knapsacks."""
