"""Five published models, each solved as its authors stated it."""
