"""Recipes, whole runs and batches."""
