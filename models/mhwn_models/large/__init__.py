"""Multicast on large networks: a first-order master, dives for plans, and bounds from the crowded regions."""
