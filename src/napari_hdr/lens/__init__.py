"""Photometry through a lens: vignetting, and a fisheye's circle and projection."""
