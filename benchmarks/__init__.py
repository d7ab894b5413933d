"""The figures in the docs. Run them with `python -m benchmarks`."""
