"""Showing what moved once, and whole."""
