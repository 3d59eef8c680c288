"""Comparisons: a run against its steady states, or a reform against its baseline."""
