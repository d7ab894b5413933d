"""Undoing the camera's motion between frames."""
