"""The rules of the ladder economy, written once as a table of choices."""
