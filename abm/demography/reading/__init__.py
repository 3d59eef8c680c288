"""One reader for demographic tables of any layout.

Bytes become `cells`, cells become `blocks` with a header, their `columns` get roles, each number
becomes one of the `observations`, and those become `series` in known `units`.
"""
