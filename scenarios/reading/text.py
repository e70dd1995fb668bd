"""Text files, in the encodings that editors and spreadsheets save."""

import codecs
import unicodedata
from pathlib import Path

from market.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _read_bytes(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def encoding_of(path: Path) -> str:
    start = _read_bytes(path, 4)
    return next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")


def read_text(path: Path) -> str:
    data, encoding = _read_bytes(path), encoding_of(path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path.name}, line {line}: the text is not UTF-8, and the file does not say which code page it uses. "
            'Save it as UTF-8 ("CSV UTF-8" in Excel).'
        ) from None
    if "\0" in text:
        raise InputError(f"{path.name}: this is not UTF-8 text. Save it as plain UTF-8.")
    # macOS and Windows store an accented letter differently, and names must match between files.
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
