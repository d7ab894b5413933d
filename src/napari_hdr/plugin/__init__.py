"""The napari plugin. It shows what the stages compute, and computes nothing itself."""
