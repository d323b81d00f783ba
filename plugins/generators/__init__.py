"""Step generators: each draws steps from the incumbent, or proposes points of its own."""
