"""From tables to typed problems, keeping track of where each value came from."""
