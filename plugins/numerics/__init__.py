"""Numerical parts that several plugins share. None is a component, or public."""
