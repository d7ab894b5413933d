"""From a bracket to one image."""
