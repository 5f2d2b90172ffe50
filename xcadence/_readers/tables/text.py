"""Decode text however it was saved: the one place that knows about encodings and line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from typing import Protocol

from xcadence._model.errors import InputError
from xcadence._readers.damage import Damage

#: The first block is small, since opening a file reads it; the rest are sized for speed.
FIRST_BLOCK_BYTES = 1 << 18
BLOCK_BYTES = 1 << 21

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Numbers read the same in every code page, so a byte that is not UTF-8 matters only if the cell
# that holds it is used. Until then it travels as a private-use character, which Arrow accepts.
_FOREIGN_BASE = 0xF700
_KEEP_FOREIGN = {0xDC00 + byte: _FOREIGN_BASE + byte for byte in range(256)}
_AS_WESTERN = {
    _FOREIGN_BASE + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)
}
_FOREIGN = re.compile("[\uf700-\uf7ff]")
# Western European words hold accents in ones and twos; other scripts are made of such bytes.
_NOT_WESTERN = re.compile("[\uf700-\uf7ff]{3}|[\uf781-\uf789\uf78d-\uf790]|^[^A-Za-z]*$")
_BINARY = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")


class Readable(Protocol):
    """A stream of bytes."""

    def read(self, size: int, /) -> bytes:
        """Give ``size`` bytes, or fewer at the end."""


def text_blocks(stream: Readable, encoding: str | None = None) -> Iterator[bytes]:
    """Yield whole lines as UTF-8 with line feeds, less byte-order marks and NULs.

    Only the last block can lack a final line feed.
    """
    raw = stream.read(FIRST_BLOCK_BYTES)
    encoding = encoding_of(raw, encoding)
    decoder = codecs.getincrementaldecoder(encoding)(_error_handler(encoding))
    rest = b""
    while raw:
        following = stream.read(BLOCK_BYTES)
        if encoding != "utf-8" or not raw.isascii() or decoder.getstate()[0]:
            raw = _tidy(decoder.decode(raw, final=not following)).encode()
        block = rest + raw.replace(b"\0", b"")
        cut = len(block)
        if following:
            # A carriage return at the very end may be half of a line end.
            cut = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        # A line longer than a block is damage, and is not allowed to fill the memory.
        block, rest = block[:cut], block[cut:][-BLOCK_BYTES:]
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if block:
            yield block
        raw = following


def head_lines(head: bytes, count: int) -> list[str]:
    """Give up to ``count`` lines from the first bytes of a file, to tell its format by."""
    encoding = encoding_of(head, None)
    text = head.decode(encoding, _error_handler(encoding))
    text = (text if text.isascii() else _tidy(text)).replace("\0", "")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n", count)[:count]


def is_remark(line: str) -> bool:
    """Tell a comment or a code fence. A spreadsheet's errors, such as ``#REF!``, are cells."""
    return bool(re.match(r"```|//|#(?![A-Z/0]+[!?]|N/A)", line))


def is_text(head: bytes) -> bool:
    """Tell text from binary data by the control characters in its beginning."""
    text = "\n".join(head_lines(head[:4096], 4096))
    # Random bytes have one in ten of them, and text has them only where it is damaged.
    return len(_BINARY.findall(text)) <= len(text) // 50


def plain(cell: str) -> str:
    """Reduce a name or a number to its plainest spelling, for comparing or parsing."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell.translate(_AS_WESTERN)).strip()


def clean_text(cell: str, damage: Damage) -> str:
    """Trim a cell whose text is kept, such as a label, and give it one spelling of its accents."""
    return unicodedata.normalize("NFC", decoded(cell, damage)).replace("\xa0", " ").strip()


def decoded(cell: str, damage: Damage) -> str:
    """Give a cell's own letters, noting any doubt about the code page that they were saved in."""
    if _FOREIGN.search(cell):
        western = cell.translate(_AS_WESTERN).strip()
        remedy = "give its code page, such as encoding='cp1252', 'cp1251' or 'gbk'"
        if _NOT_WESTERN.search(cell):
            raise InputError(
                f"The text {western!r} is not UTF-8, and the file does not say what it is. "
                f"Save the file as UTF-8, or {remedy}."
            )
        damage.note(
            f"The text is not UTF-8 and was read as Western European; to be sure, {remedy}."
        )
        return western
    return cell


def encoding_of(head: bytes, given: str | None) -> str:
    """Name the encoding of a file that begins so. A byte-order mark outranks the ``given`` one."""
    if given is not None:
        try:
            "".encode(given)
            given = codecs.lookup(given).name
        except LookupError:
            raise InputError(
                f"encoding={given!r} is unknown. Give a name such as 'utf-8' or 'cp1252'."
            ) from None
    for mark, encoding in _MARKED_ENCODINGS:
        if head.startswith(mark):
            return encoding
    if given not in (None, "utf-16", "utf-32"):
        return given
    if given == "utf-32":
        return "utf-32-le"
    # Without a mark, UTF-16 shows as a NUL beside each ASCII character.
    if re.match(rb"(?:[^\0]\0){4}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", head) else "utf-8"


def _error_handler(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"


def _tidy(text: str) -> str:
    text = text.replace("\ufeff", "")
    return text.translate(_KEEP_FOREIGN) if re.search("[\udc80-\udcff]", text) else text
