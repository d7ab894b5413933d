"""From pixel values back to light."""
