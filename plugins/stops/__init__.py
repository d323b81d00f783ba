"""Stopping rules: each watches the search, and gives its reason to end it."""
