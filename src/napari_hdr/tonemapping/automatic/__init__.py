"""The steps of our own operator, which `operators/auto.py` puts together."""
