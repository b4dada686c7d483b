"""Every measurement of docs/benchmarks.md and of this folder's README.md: python -m benchmarks --help"""
