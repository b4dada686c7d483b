"""Every measurement of docs/benchmarks.md: python -m benchmarks --help"""
