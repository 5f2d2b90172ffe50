"""Fetching a study's files from a web folder, once."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape
from http.client import HTTPException
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote, unquote, urljoin, urlsplit
from urllib.request import urlopen

from xcadence._model.errors import InputError
from xcadence._model.progress import Progress
from xcadence._study.pattern import PathPattern

_TIMEOUT_SECONDS = 30
_N_ATTEMPTS = 3
_MAX_LISTING_BYTES = 1 << 24
_LINK = re.compile(r"""href\s*=\s*["']([^"'?#]+)""", re.IGNORECASE)
#: Kept beside the files, so that a complete copy is used without asking the server.
_LISTING = ".listing"


def cache_folder(url: str) -> Path:
    """Return where the files of a web folder are kept."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = Path(os.environ.get("XCADENCE_CACHE") or home / "xcadence")
    return root / re.sub(r"[^\w.-]+", "_", url.partition("://")[2]).strip("_.")


def download(url: str, pattern: PathPattern, progress: Progress) -> list[Path]:
    """Return local copies of the files that a web folder lists and that fit a pattern."""
    url, folder = url.rstrip("/") + "/", cache_folder(url)
    listing = folder / _LISTING
    try:
        names = listing.read_text("utf-8").splitlines() if listing.exists() else _list(url)
        paths = [folder / name for name in names if pattern.match(folder / name)]
        if not paths:
            raise InputError(
                f"{url} lists no file that fits {pattern.text!r}. Check the catalog's url and "
                "pattern."
            )
        missing = [path for path in paths if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        for done, path in enumerate(missing):
            progress("Downloading", done, len(missing))
            _fetch(url + quote(path.name), path)
        if missing:
            progress("Downloading", len(missing), len(missing))
        if not listing.exists():
            with _whole(listing) as file:
                file.write("\n".join(names).encode())
    except (OSError, HTTPException) as error:
        raise InputError(
            f"The files at {url} could not be downloaded to {folder} ({error}). Run again to go on "
            "from there, or download them yourself and give their folder after the catalog."
        ) from None
    return paths


def _list(url: str) -> list[str]:
    """Name the files that a page links to within its own folder. Other links are never followed."""
    with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
        page = response.read(_MAX_LISTING_BYTES).decode(errors="replace")
    links = (urljoin(url, unescape(link)) for link in _LINK.findall(page))
    names = {unquote(urlsplit(link).path.rpartition("/")[2]) for link in links if _is_in(link, url)}
    return sorted(name for name in names if re.fullmatch(r"\w[\w .,()+=@-]*", name))


def _is_in(link: str, url: str) -> bool:
    return link.startswith(url) and "/" not in link.removeprefix(url)


def _fetch(url: str, path: Path) -> None:
    for n_left in reversed(range(_N_ATTEMPTS)):
        try:
            with urlopen(url, timeout=_TIMEOUT_SECONDS) as response, _whole(path) as file:
                shutil.copyfileobj(response, file)
                if response.length:
                    raise ConnectionError(f"{path.name} was cut short")
            return
        except (OSError, HTTPException):
            if not n_left:
                raise


@contextmanager
def _whole(path: Path) -> Iterator[BinaryIO]:
    """Write under another name first, so that a file that exists is whole."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as scratch:
        with (partial := Path(scratch, path.name)).open("wb") as file:
            yield file
        partial.replace(path)
