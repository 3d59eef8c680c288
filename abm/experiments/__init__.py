"""What users ask for: run, compare, decompose, sweep and calibrate."""
