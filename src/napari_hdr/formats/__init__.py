"""Reading and writing radiance and pictures."""
