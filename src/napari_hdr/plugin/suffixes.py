"""Kinds of file, by their endings. It imports nothing, so that napari starts quickly."""

RADIANCE_SUFFIXES = ".exr", ".hdr", ".pic", ".rgbe", ".pfm"
ORDINARY_SUFFIXES = ".png", ".jpg", ".jpeg", ".tif", ".tiff"  # those that napari writes too
