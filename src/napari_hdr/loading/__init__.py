"""Frames and exposure times from files."""
