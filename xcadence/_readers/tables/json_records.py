"""Stream JSON records as a table: a record for each sample, or for each packet of samples."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from xcadence._readers.base import NotARecordingError, ReadOptions
from xcadence._readers.damage import Damage
from xcadence._readers.files import open_binary
from xcadence._readers.tables.axes import named_sensors, wanted_keys
from xcadence._readers.tables.layout import MAX_COLUMNS
from xcadence._readers.tables.names import is_time_name, name_key
from xcadence._readers.tables.table import RowBatch, Table
from xcadence._readers.tables.text import encoding_of, head_lines

SUFFIXES = (".json", ".jsonl", ".ndjson")

#: In a value's path, this step stands for any item of a list.
_ITEM = "item"
#: Keys are gathered this many tokens at a time, until they show acceleration: some hundred records.
_TOKENS_AT_ONCE = 5000
#: Other sensors' records may come first. This is a second's search, and hours of their records.
_MAX_TOKENS = 3_000_000
#: Rows are Python objects until they are in a batch, so batches are smaller than usual.
_BATCH_ROWS = 1 << 13
_SCALARS = frozenset({"number", "string", "null", "boolean"})
_BEGINNING = re.compile(r'\s*(\[\s*)*\{\s*"')


def is_json(head: bytes) -> bool:
    """Tell an object, a list of objects, or one object on each line."""
    return bool(_BEGINNING.match("".join(head_lines(head[:1024], 1024))))


class JsonTable(Table):
    """The records that hold acceleration, however deep they lie. Nested keys are joined by dots.

    A record that has one time and a list of samples, as Movesense writes, gives a row for each
    sample. They share its stamp, and the regulariser spaces them evenly.
    """

    container = "JSON"

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._encoding = path, options.encoding
        paths, sample = self._find_samples(options)
        record = _timed_record(paths, sample)
        self._prefix = ".".join(record)
        # The way from a record to its list of samples, if it has one.
        self._packet = sample[len(record) : -1] if record != sample else None
        own = [path for path in paths if _record_of(path) in (record, sample)]
        self._keys = [(_record_of(path) != record, path[len(_record_of(path)) :]) for path in own]
        self.names = [_name(path) for path in own]
        if "ArrayAcc" in sample:
            # Movesense counts milliseconds, and says so only in its manual.
            self.names = [re.sub(r"\bTimestamp$", r"\g<0> (ms)", name) for name in self.names]
        # A lone record with an x, a y and a z is a setting, such as a calibration.
        if len(list(islice(self._rows([], Damage()), 2))) < 2:
            raise _no_records()

    def batches(self, columns: Sequence[int], damage: Damage) -> Iterator[RowBatch]:
        """Yield the given columns as text, up to the first fault in the file."""
        rows = self._rows([self._keys[column] for column in columns], damage)
        while batch := list(islice(rows, _BATCH_ROWS)):
            cells = zip(*batch, strict=True)
            yield {i: pa.array(texts, pa.string()) for i, texts in zip(columns, cells, strict=True)}

    def _rows(
        self, keys: Sequence[tuple[bool, tuple[str, ...]]], damage: Damage
    ) -> Iterator[list[str]]:
        import ijson

        with open_binary(self._path, damage) as stream:
            text = _Utf8Stream(stream, self._encoding)
            try:
                for record in ijson.items(text, self._prefix, multiple_values=True):
                    samples = [record] if self._packet is None else _follow(record, self._packet)
                    for sample in samples if isinstance(samples, list) else ():
                        yield [_text(_follow(sample if own else record, key)) for own, key in keys]
            except (ijson.JSONError, ArithmeticError, ValueError):
                damage.note("The JSON is cut short or damaged; the records before that were read.")

    def _find_samples(self, options: ReadOptions) -> tuple[list[tuple[str, ...]], tuple[str, ...]]:
        """Give the paths of the values that are met first, and the path of one sample."""
        import ijson

        met: dict[str, None] = {}
        with open_binary(self._path) as stream:
            tokens = ijson.parse(_Utf8Stream(stream, self._encoding), multiple_values=True)
            for _ in range(_MAX_TOKENS // _TOKENS_AT_ONCE):
                n_before, n_tokens = len(met), 0
                with suppress(ijson.JSONError, ArithmeticError, ValueError):
                    for prefix, event, _value in islice(tokens, _TOKENS_AT_ONCE):
                        n_tokens += 1
                        if event in _SCALARS:
                            met[prefix] = None
                if len(met) > MAX_COLUMNS:
                    break
                # A time may follow its samples, so the search ends only when no key is new.
                is_last = n_tokens < _TOKENS_AT_ONCE
                if is_last or len(met) == n_before:
                    paths = [tuple(prefix.split(".")) for prefix in met]
                    if (axis := _first_axis(paths, options)) is not None:
                        return paths, _record_of(axis)
                if is_last:
                    break
        raise _no_records()


class _Utf8Stream:
    """Gives a file as the strict JSON that the parser needs: in UTF-8, with null for NaN."""

    def __init__(self, stream: BinaryIO, encoding: str | None) -> None:
        encoding = encoding_of(stream.read(64), encoding)
        stream.seek(0)
        self._stream = stream
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")

    def read(self, size: int) -> bytes:
        text = self._decoder.decode(self._stream.read(size))
        # Read on to the end of a word, so that none is split between two calls.
        for _ in "-Infinity":
            if text[-1:].isalpha() or text.endswith("-"):
                text += self._decoder.decode(self._stream.read(4))
        for word in ("NaN", "-Infinity", "Infinity"):
            text = text.replace(word, "null")
        return text.replace("\ufeff", "").encode(errors="replace")


def _no_records() -> NotARecordingError:
    return NotARecordingError(
        "No records with x, y and z acceleration were found in this JSON. If they have other keys, "
        "name those with axis_columns."
    )


def _first_axis(paths: list[tuple[str, ...]], options: ReadOptions) -> tuple[str, ...] | None:
    wanted = wanted_keys(options.axis_columns)
    if chosen := [path for path in paths if name_key(_name(path)) in wanted]:
        return chosen[0]
    # A list of bare numbers is no list of records.
    paths = [path for path in paths if path[-1] != _ITEM]
    sensors = named_sensors([_name(path) for path in paths])
    # Those in a list of records come before any that stand alone.
    axes = [paths[sensor.columns[0]] for sensor in sensors]
    return max(axes, key=lambda path: _ITEM in path, default=None)


def _record_of(path: tuple[str, ...]) -> tuple[str, ...]:
    """Give the path of the innermost item of a list that holds a value; empty if none does."""
    return path[: len(path) - path[::-1].index(_ITEM)] if _ITEM in path else ()


def _timed_record(paths: list[tuple[str, ...]], sample: tuple[str, ...]) -> tuple[str, ...]:
    """Give the path of the record that has a sample's time: the sample itself, or its packet."""
    timed = {_record_of(path) for path in paths if is_time_name(path[-1])}
    packet = _record_of(sample[:-1])
    return packet if sample not in timed and packet in timed else sample


def _name(path: tuple[str, ...]) -> str:
    return ".".join(step for step in path if step != _ITEM)


def _follow(value: Any, keys: tuple[str, ...]) -> Any:
    for place, key in enumerate(keys):
        if not isinstance(value, dict):
            return None
        if key not in value:
            # A key may have dots of its own, as those of a flattened table have.
            return value.get(".".join(keys[place:]))
        value = value[key]
    return value


def _text(value: object) -> str:
    return "" if value is None else str(value)
