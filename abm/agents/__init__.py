"""The Mesa model: explicit households and the institutions that they deal with."""
