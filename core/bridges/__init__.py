"""Stepforge inside other libraries: a method for scipy's `minimize`, and a sampler for Optuna."""
