"""The spelling of the names of subjects and locations."""

import re
import unicodedata

#: Python gives each byte of a file's name that is not UTF-8 one of these code points (PEP 383).
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")


def clean_name(name: object) -> str:
    r"""Return a name as valid text, with its accents composed (NFC).

    macOS can write an accent as a character of its own, and old shares and archives hold names in
    a Windows code page. Either would otherwise differ from the same name typed in a table.

    Examples
    --------
    >>> clean_name(b"Jos\xe9".decode("utf-8", "surrogateescape")) == clean_name("Jose\u0301")
    True
    """
    text = _UNDECODED_BYTE.sub(lambda byte: _from_code_page(byte[0]), str(name))
    return unicodedata.normalize("NFC", text.encode("utf-8", "replace").decode("utf-8"))


def fold_location(name: object) -> str:
    """Return the key that all spellings of a location share: any case, spacing or full stop.

    Examples
    --------
    >>> {fold_location(name) for name in ("Left Wrist", "left_wrist", " LEFT-WRIST.")}
    {'left_wrist'}
    """
    text = unicodedata.normalize("NFKC", clean_name(name)).casefold()
    return "_".join(re.split(r"[\s_-]+", text.strip().rstrip(".").strip())) or text


def _from_code_page(escaped: str) -> str:
    # Latin-1 has a character for every byte, so different names stay different.
    byte = escaped.encode("utf-8", "surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")
