"""All that turns a stored value into light and its variance, and estimating it."""
