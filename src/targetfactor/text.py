"""Text in one Unicode form."""

import unicodedata


def composed(text: str) -> str:
    """Compose the text (NFC), so that an accented name is the same however it was typed."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)
