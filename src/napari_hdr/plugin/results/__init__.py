"""The layers that show each stage's result, as descriptions. Nothing here needs a viewer."""
