"""Typed, frozen settings, and the TOML files and overrides that fill them."""
