"""Controllers: each adds probes, changes the step size, or asks for restarts."""
