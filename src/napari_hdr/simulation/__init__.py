"""Synthetic scenes and a simulated camera."""
