"""Text in one Unicode form. The command line needs this before pandas is loaded."""

import unicodedata


def composed(text: str) -> str:
    """In the composed form (NFC), so that an accented name is the same however it was typed."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)
