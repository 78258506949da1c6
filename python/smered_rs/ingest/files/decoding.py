"""From a text file's bytes to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs

from smered_rs.errors import InputError
from smered_rs.ingest.options import option

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes, encoding: str | None, label: str) -> bytes:
    """A file that shows itself to be Unicode is read so; `encoding` serves for the others.

    One option can thus cover a UTF-8 file and a Windows file in one run. A code page is never guessed.
    """
    encoding = _unicode_form(data) or encoding or "utf-8"
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"Line {line} of {label} is not {encoding.removesuffix('-sig').upper()} text. Name its "
                f"encoding with {option('encoding')}: Western European Windows uses 'cp1252'."
            ) from None
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"").removesuffix(b"\x1a")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > max(len(data[:200]) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return None
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"
