"""Fetching a study's files from a web folder, once."""

import hashlib
import os
import re
import time
import warnings
from collections.abc import Callable
from functools import partial
from html import unescape
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urljoin, urlsplit
from urllib.request import urlopen

from xcadence._model.atomic import write_atomically
from xcadence._model.errors import DataWarning, InputError
from xcadence._model.progress import Progress
from xcadence._model.wording import some_of
from xcadence._study.pattern import PathPattern

_Answer = TypeVar("_Answer")

_TIMEOUT_SECONDS = 30
#: The waits before the second and the third attempt, unless the server asks for others.
_WAITS_SECONDS = (1.0, 4.0)
_MAX_WAIT_SECONDS = 120
#: "Request timeout" and "too many requests". Any other refusal under 500 would only come again.
_PASSING_REFUSALS = (408, 429)
_MAX_PAGE_BYTES = 1 << 24
_BLOCK_BYTES = 1 << 20
_LINK = re.compile(r"""href\s*=\s*(["'])(.*?)\1""", re.IGNORECASE)
#: A name that would leave the cache folder or hide in it, or that Windows cannot hold.
_UNSAFE_NAME = re.compile(r'^\.|[\x00-\x1f\x85\u2028\u2029/\\:*?"<>|]|[ .]$')
#: Kept beside the files, so that a complete copy is used without asking the server.
_LISTING = ".listing"
#: The usual names of the output of ``sha256sum``, which some servers keep beside their files.
_CHECKSUM_FILES = ("SHA256SUMS", "SHA256SUMS.txt")


def cache_folder(url: str) -> Path:
    """Return where the files of a web folder are kept."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = Path(os.environ.get("XCADENCE_CACHE") or home / "xcadence")
    return root / re.sub(r"[^\w.-]+", "_", url.partition("://")[2]).strip("_.")


def download(url: str, pattern: PathPattern, progress: Progress) -> list[Path]:
    """Return local copies of the files that a web folder lists and that fit a pattern."""
    folder = cache_folder(url)
    url = quote(url.rstrip("/") + "/", safe="%/:=&?~+!$,;'@()*[]")
    listing = folder / _LISTING
    try:
        if listing.exists():
            names = listing.read_text("utf-8").splitlines()
        else:
            names = _safe_names(_with_retries(url, _read_listing), url, pattern)
        paths = [folder / name for name in names if pattern.match(folder / name) is not None]
        if not paths:
            raise InputError(
                f"{url} lists no file that fits {pattern.text!r}. Check the catalog's url and "
                "pattern."
            )
        folder.mkdir(parents=True, exist_ok=True)
        if missing := [path for path in paths if not path.exists()]:
            checksums = _checksums(url, names)
            for done, path in enumerate(missing):
                progress("Downloading", done, len(missing))
                _with_retries(
                    url + quote(path.name), partial(_save, path, checksums.get(path.name))
                )
            progress("Downloading", len(missing), len(missing))
        if not listing.exists():
            with write_atomically(listing) as file:
                file.write("\n".join(names).encode())
    except (OSError, HTTPException) as error:
        raise InputError(
            f"The files at {url} could not be downloaded to {folder} ({error}). Run again to go on "
            "from there, or download them yourself and give their folder after the catalog."
        ) from None
    return paths


def _with_retries(url: str, use: Callable[[HTTPResponse], _Answer]) -> _Answer:
    """Ask for a URL and use the response, up to three times."""
    waits = list(_WAITS_SECONDS)
    while True:
        try:
            with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
                return use(response)
        except (OSError, HTTPException) as error:
            asked = ""
            if isinstance(error, HTTPError):
                error.close()
                if error.code < 500 and error.code not in _PASSING_REFUSALS:
                    raise
                asked = error.headers.get("Retry-After", "")
            if not waits:
                raise
            usual = waits.pop(0)
            time.sleep(min(int(asked), _MAX_WAIT_SECONDS) if asked.isdecimal() else usual)


def _read_page(response: HTTPResponse) -> str:
    page = response.read(_MAX_PAGE_BYTES).decode(errors="replace")
    # A response that breaks off raises nothing. One with no stated length shows it by its tags.
    is_open = response.length is None and "<html" in page.lower() and "</html" not in page.lower()
    if response.length or (is_open and not response.chunked):
        raise ConnectionError("the list of files was cut short")
    return page


def _read_listing(response: HTTPResponse) -> list[str]:
    """Name the files that a page links to within its own folder. Other links are never followed."""
    # After a redirect, the page's links are relative to where it really is.
    here = urlsplit(urljoin(response.url, "."))
    names = set()
    for _, link in _LINK.findall(_read_page(response)):
        target = urlsplit(urljoin(response.url, unescape(link)))
        parent, _, name = target.path.rpartition("/")
        if name and (target.netloc, unquote(parent + "/")) == (here.netloc, unquote(here.path)):
            names.add(unquote(name))
    return sorted(names)


def _safe_names(names: list[str], url: str, pattern: PathPattern) -> list[str]:
    unsafe = [name for name in names if _UNSAFE_NAME.search(name)]
    # A name that starts with a full stop is hidden, and is passed over in any folder.
    visible = [name for name in unsafe if not name.startswith(".")]
    if wanted := [repr(name) for name in visible if pattern.match(Path(name)) is not None]:
        warnings.warn(
            f"{url} lists {some_of(wanted)}, which cannot be the name of a file on every system, "
            "and was not downloaded. Download it yourself, under another name.",
            DataWarning,
            stacklevel=2,
        )
    return [name for name in names if name not in unsafe]


def _checksums(url: str, names: list[str]) -> dict[str, str]:
    """Return the SHA-256 of each file, if the folder publishes them."""
    for name in _CHECKSUM_FILES:
        if name in names:
            page = _with_retries(url + name, _read_page)
            lines = re.findall(r"(?m)^([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+?)\r?$", page)
            return {file: checksum.lower() for checksum, file in lines}
    return {}


def _save(path: Path, checksum: str | None, response: HTTPResponse) -> None:
    if response.headers.get_content_type() == "text/html":
        raise InputError(
            f"The server sent a web page in place of {path.name}, perhaps to ask you to sign in. "
            "Download the files yourself, and give their folder after the catalog."
        )
    digest = hashlib.sha256()
    with write_atomically(path) as file:
        while block := response.read(_BLOCK_BYTES):
            digest.update(block)
            file.write(block)
        if response.length:
            raise ConnectionError(f"{path.name} was cut short")
        if checksum not in (None, digest.hexdigest()):
            raise ConnectionError(f"{path.name} does not match its published checksum")
