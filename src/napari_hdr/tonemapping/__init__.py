"""From radiance to a picture."""
