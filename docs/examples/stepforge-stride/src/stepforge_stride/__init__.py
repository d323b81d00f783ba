"""A controller, a stopping rule, a preset and a problem, each imported only when it is used."""
