"""The marks with which Windows programs begin a text file."""

import codecs

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def marked_encoding(content: bytes) -> str | None:
    """Return UTF-16 or UTF-32, if the content begins with the mark of either."""
    return next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
