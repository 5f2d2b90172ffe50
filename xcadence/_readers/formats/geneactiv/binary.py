"""GENEActiv ``.bin``: a text header, then stamped pages of 300 samples in hexadecimal."""

import binascii
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from datetime import datetime
from functools import lru_cache
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xcadence._model.clock import SECOND_NS
from xcadence._model.errors import InputError
from xcadence._model.units import check_rate
from xcadence._readers.base import STATED_BY_DEVICES, Reader, ReadOptions, Samples, fresh_copy
from xcadence._readers.files import CHUNK_BYTES, HEAD_BYTES, split_stream
from xcadence._readers.formats.fields import (
    key_values,
    to_location,
    to_ns,
    to_number,
    to_utc_offset,
)

_MARKER = b"Recorded Data"
_PAGE_SAMPLES = 300
#: A sample is x, y and z, and a fourth value for the light and the button, of 12 bits each.
_N_CHANNELS = 4
_SAMPLE_BYTES = 6
_PAGE_BYTES = _PAGE_SAMPLES * _SAMPLE_BYTES
_PAGE_HEAD = re.compile(
    rb"Sequence Number: *(\d{1,10})[^\n]*\n"
    rb"Page Time: *(\d{4}-\d\d?-\d\d? \d\d?:\d\d):([0-5]\d)[:.,](\d{3})"
    rb"(?:[^\n]*\n){1,8}?Measurement Frequency:[^\n]*\n"
)
_MAX_PAGE_HEAD_BYTES = 1024
_WHOLE_SAMPLES = re.compile(rb"(?:[0-9A-Fa-f]{12}){0,300}")
#: Pages are stamped in half seconds, and sometimes slip by one.
_SLIP_NS = SECOND_NS // 2
#: A page that lasts this much more or less than it should still follows the one before it.
_MAX_DRIFT = 0.05
#: The stated rate is checked against so many pages: enough for a median to pass over a slip.
_N_PACING_PAGES = 10


class _Page(NamedTuple):
    sequence: int
    time_ns: int
    data: bytes


def true_rate(stated_hz: float) -> float:
    """Undo the rounding of a stated rate: a page lasts for a whole number of half seconds.

    Examples
    --------
    >>> true_rate(85.7) == 600 / 7, true_rate(100.0)
    (True, 100.0)
    """
    # Headers give one decimal, so a stated rate is within 0.05 Hz of the true one.
    exact = 2 * _PAGE_SAMPLES / max(1, round(2 * _PAGE_SAMPLES / stated_hz))
    return exact if abs(exact - stated_hz) <= 0.05 else stated_hz


class GeneactivReader(Reader):
    """A GENEActiv recording, calibrated by the gains and offsets in its header."""

    name = "GENEActiv bin"
    suffixes = (".bin",)
    _unused_options = STATED_BY_DEVICES

    @staticmethod
    def recognises(path: Path, head: bytes) -> bool:
        """Tell the header's first line."""
        return head.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"Device Identity")

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self.open() as stream:
            text, marker, _ = stream.read(HEAD_BYTES).partition(b"\n" + _MARKER)
        if not marker:
            raise InputError("No data follow the GENEActiv header. Extract the file again.")
        self._n_header_bytes = len(text) + len(marker)
        fields = key_values(text.decode("latin-1"))
        self._rate = self._paced(true_rate(check_rate(_number(fields, "Measurement Frequency"))))
        gain, offset = (
            np.array([[_number(fields, f"{axis} {kind}")] for axis in "xyz"])
            for kind in ("gain", "offset")
        )
        if (np.abs(gain) < 1).any():
            raise InputError("The GENEActiv header has a gain of 0. Extract the file again.")
        self._g_per_count, self._zero_g = np.float32(100 / gain), np.float32(offset / gain)
        self.describe(
            locations=(to_location(fields.get("Device Location Code", "")),),
            nominal_rate=self._rate,
            utc_offset_seconds=to_utc_offset(fields.get("Time Zone")),
        )

    def _paced(self, stated: float) -> float:
        """Return the stated rate, unless the first pages come at quite another pace."""
        with closing(fresh_copy(self)._pages()) as pages:
            steps_ns = [
                later.time_ns - page.time_ns
                for page, later in pairwise(islice(pages, _N_PACING_PAGES))
                if later.sequence == page.sequence + 1 and later.time_ns > page.time_ns
            ]
        if len(steps_ns) < _N_PACING_PAGES / 2:
            return stated
        rate = _PAGE_SAMPLES * SECOND_NS / float(np.median(steps_ns))
        return stated if abs(rate / stated - 1) < _MAX_DRIFT else check_rate(rate)

    def pieces(self) -> Iterator[Samples]:
        """Yield the pages' samples. A page is timed once its neighbours on both sides are known."""
        pages: list[_Page] = []
        n_done = 0
        for page in self._pages():
            pages.append(page)
            if len(pages) * _PAGE_BYTES >= CHUNK_BYTES:
                yield self._samples(pages, slice(n_done, -1))
                pages, n_done = pages[-2:], 1
        if pages:
            yield self._samples(pages, slice(n_done, None))

    def _pages(self) -> Generator[_Page, None, None]:
        n_lost = n_unreadable = 0
        previous = None
        for text, is_last in self._page_texts():
            page = _parse_page(text, may_be_cut=is_last)
            if is_last and (page is None or len(page.data) < _PAGE_BYTES):
                self.damage.note("The file is cut short; the samples before the cut were read.")
            elif page is None:
                n_unreadable += 1
            if page is not None:
                # A page whose marker is damaged shows only as a jump in the numbers.
                n_lost += max(
                    n_unreadable, page.sequence - previous.sequence - 1 if previous else 0
                )
                previous, n_unreadable = page, 0
                yield page
        self.damage.add("Damaged or missing pages were left as gaps", n_lost + n_unreadable)

    def _page_texts(self) -> Iterator[tuple[bytes, bool]]:
        """Yield what follows each marker, and whether it is the last."""
        with self.open() as stream:
            stream.read(self._n_header_bytes)
            texts = split_stream(stream, _MARKER)
            text = next(texts)
            for following in texts:
                yield text, False
                text = following
            yield text, True

    def _samples(self, pages: list[_Page], wanted: slice) -> Samples:
        """Decode ``pages[wanted]``, timing them by all of ``pages``."""
        from xcadence._readers.formats.kernels import unpack_12_bit

        starts_ns = np.array([page.time_ns for page in pages])
        usual_ns = round(_PAGE_SAMPLES * SECOND_NS / self._rate)
        # A page that ends a little early or late is stretched to meet the next one. After a slip
        # back by half a second, the next page loses its first samples instead.
        excess_ns = np.diff(starts_ns) - usual_ns
        is_drift = np.abs(excess_ns) < min(_MAX_DRIFT * usual_ns, _SLIP_NS / 2)
        is_slip = ~is_drift & (excess_ns >= -_SLIP_NS)
        lengths_ns = usual_ns + np.append(np.where(is_drift, excess_ns, 0), 0)[wanted, None]
        overlaps_ns = np.append(0, np.where(is_slip, -excess_ns, 0))[wanted, None]

        # Only the file's last page can be short.
        data = np.frombuffer(b"".join(page.data for page in pages[wanted]), np.uint8)
        n_samples = len(data) // _SAMPLE_BYTES
        values = unpack_12_bit(data, np.zeros(1, np.int64), n_samples, _N_CHANNELS)
        values *= self._g_per_count
        values -= self._zero_g

        is_steady = (lengths_ns == usual_ns).all()
        offsets_ns = (
            np.arange(_PAGE_SAMPLES) * (usual_ns if is_steady else lengths_ns) // _PAGE_SAMPLES
        )
        samples = Samples((starts_ns[wanted, None] + offsets_ns).ravel()[:n_samples], values[None])
        if (overlaps_ns <= 0).all():
            return samples
        return samples[(offsets_ns >= overlaps_ns).ravel()[:n_samples]]


def _parse_page(text: bytes, *, may_be_cut: bool) -> _Page | None:
    """Read a page, or return ``None`` if it is damaged."""
    head = _PAGE_HEAD.search(text, 0, _MAX_PAGE_HEAD_BYTES)
    if head is None:
        return None
    sequence, minute, second, milliseconds = head.groups()
    line_end = text.find(b"\n", head.end())
    digits = text[head.end() : line_end if line_end >= 0 else None].rstrip(b"\r \0")
    if may_be_cut and (whole := _WHOLE_SAMPLES.match(digits)):
        digits = whole[0]
    elif len(digits) != 2 * _PAGE_BYTES:
        return None
    if (minute_ns := _minute_ns(minute)) is None:
        return None
    time_ns = minute_ns + int(second + milliseconds) * 1_000_000
    try:
        return _Page(int(sequence), time_ns, binascii.a2b_hex(digits))
    except binascii.Error:
        return None


# Many pages share a minute, and working out a date costs as much as decoding a page.
@lru_cache(maxsize=64)
def _minute_ns(text: bytes) -> int | None:
    year, month, day, hour, minute = map(int, re.findall(rb"\d+", text))
    try:
        return to_ns(datetime(year, month, day, hour, minute))
    except ValueError:
        return None


def _number(fields: dict[str, str], key: str) -> float:
    if (number := to_number(fields.get(key))) is None:
        raise InputError(f"The GENEActiv header has no number for {key!r}. Extract the file again.")
    return number
