"""Blocks over labeled arrays, and the formulations made of them."""
