"""Removing the veil that a lens spreads around bright sources."""
