"""Decoding of text files as editors and spreadsheets save them."""

import codecs


def decode(content: bytes) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16 or cp1252."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
