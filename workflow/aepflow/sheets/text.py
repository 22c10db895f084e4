"""Decoding of text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from aepflow.model.errors import AepflowError, InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
END_OF_FILE = "\x1a\x00"
"""What DOS programs, and those that crashed, leave after the last line."""
_OR_CP1252 = "aepflow-cp1252"
# Western words never have four accented letters in a row.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x8f].){3}")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_CP1252, _as_cp1252)


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec for a file that begins with ``start``, if it needs one."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each Latin letter and digit.
    even, odd = start[0:1024:2], start[1:1024:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _codec(start: bytes) -> tuple[str, str]:
    """Bytes that are no UTF-8 are cp1252, so a file that two programs wrote to may mix them."""
    wide = wide_encoding(start)
    return (wide, "replace") if wide else ("utf-8-sig", _OR_CP1252)


def decode(content: bytes) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16, UTF-32 or cp1252."""
    text = content.decode(*_codec(content)).replace("\ufeff", "").rstrip(END_OF_FILE)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode_words(path: Path, content: bytes, error: type[AepflowError] = InputError) -> str:
    """As `decode`, where words matter: the code page of another script is refused."""
    for number, line in enumerate([] if wide_encoding(content) else content.splitlines(), 1):
        if _OTHER_SCRIPT.search(line) and "\ufffd" in line.decode("utf-8", "replace"):
            cause = "the text is neither Unicode nor Western European"
            raise error(f"{path}, line {number}", cause, "Save the file as UTF-8.")
    return decode(content)


def open_text(path: Path) -> TextIO:
    """As `decode`, for a file too large to hold."""
    with path.open("rb") as file:
        encoding, errors = _codec(file.read(1024))
    return path.open(encoding=encoding, errors=errors)
