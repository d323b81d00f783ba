"""Presets: named strategies."""
