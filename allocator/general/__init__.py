"""Requests beyond a separable objective with bounds and a total. Imported only for those: it needs SciPy."""
