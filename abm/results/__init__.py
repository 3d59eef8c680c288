"""A run's tables, the folder that stores them, and what is read off them."""
