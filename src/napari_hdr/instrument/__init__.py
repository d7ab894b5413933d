"""The camera as an instrument: measuring it, and planning a bracket with it."""
