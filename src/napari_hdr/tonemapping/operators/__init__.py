"""One file for each tone mapper."""
