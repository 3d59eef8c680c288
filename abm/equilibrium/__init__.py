"""Steady states and transition paths for a continuum of households."""
