"""Turn a column with a label in every row into intervals."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from xcadence._io.tables.spelling import SECOND
from xcadence._io.tables.table import Faults, Table
from xcadence._io.tables.text import clean_text, plain
from xcadence._io.tables.timing import Timing

#: How programs write a missing label. "None" is left out, since people use it as a label.
_NO_LABEL = frozenset({"nan", "na", "n/a", "#n/a", "<na>", "null"})
#: Rows further apart than a second and than this many usual steps have a gap between them.
_GAP_STEPS = 2.5


def label_text(cell: object, notes: list[str]) -> str:
    """Give a cell as a label; empty if it holds none. The code 1.0 is the code 1."""
    text = "" if cell is None else clean_text(str(cell), notes)
    return "" if text.lower() in _NO_LABEL else re.sub(r"^(-?\d+)[.,]0$", r"\1", text)


def one_spelling(labels: Sequence[str], weights: Iterable[float]) -> list[str]:
    """Spell alike the words that differ only in case, width or a full stop, as most weight has it."""
    totals: Counter[str] = Counter()
    for label, weight in zip(labels, weights, strict=True):
        totals[label] += int(weight)

    def key(label: str) -> str:
        # Short codes such as "s" and "S" may differ on purpose.
        return plain(label).casefold().rstrip(".") if len(label) > 2 else label

    ranked = sorted(totals, key=lambda label: (totals[label], label.islower(), -len(label)))
    usual = {key(label): label for label in ranked}
    return [usual[key(label)] for label in labels]


def label_runs(
    table: Table, timing: Timing, label: int, subject: int | None, faults: Faults
) -> pd.DataFrame:
    """Give ``subject``, ``start``, ``end`` (ns) and ``activity`` of each run of one label.

    A run lasts until the next row, or for one more step if a gap or the end follows. Runs without
    a label are kept, with an empty one.
    """
    rate = timing.rough_rate(table)
    step_ns = 0 if np.isnan(rate) else round(SECOND / rate)
    longest_ns = max(SECOND, _GAP_STEPS * step_ns)
    runs = pd.concat(
        [_runs(rows, longest_ns) for rows in _rows(table, timing, label, subject, faults)]
        or [pd.DataFrame(columns=["subject", "activity", "start", "last", "n_rows"])]
    )
    # Runs that a batch's end has split, or one stray stamp, are joined again.
    runs = _runs(_without_strays(runs, longest_ns), longest_ns)
    following = (
        runs["start"]
        .shift(-1, fill_value=0)
        .where(runs["subject"].shift(-1) == runs["subject"], runs["last"] - 1)
    )
    is_met = (following - runs["last"]).between(0, longest_ns)
    runs["end"] = following.where(is_met, runs["last"] + step_ns)
    runs["activity"] = one_spelling(list(runs["activity"]), runs["n_rows"])
    return _runs_apart(runs)


def _rows(
    table: Table, timing: Timing, label: int, subject: int | None, faults: Faults
) -> Iterator[pd.DataFrame]:
    """Yield each row as a run of its own."""
    for time_ns, batch in timing.batches(
        table, sorted({label, label if subject is None else subject}), faults
    ):
        yield pd.DataFrame(
            {
                "subject": "" if subject is None else _texts(batch[subject], faults),
                "activity": _texts(batch[label], faults),
                "start": time_ns,
                "last": time_ns,
                "n_rows": 1,
            }
        )


def _texts(cells: pa.Array, faults: Faults) -> pd.Categorical:
    coded = cells.dictionary_encode(null_encoding="encode")
    texts = pd.Categorical(
        [label_text(cell, faults.notes) for cell in coded.dictionary.to_pylist()]
    )
    return texts.take(coded.indices.to_numpy())


def _runs(runs: pd.DataFrame, longest_ns: float) -> pd.DataFrame:
    """Join the neighbours that have the same subject and label, with no gap between them."""
    steps = runs["start"].to_numpy()[1:] - runs["last"].to_numpy()[:-1]
    is_first = np.ones(len(runs), bool)
    is_first[1:] = np.abs(steps) > longest_ns
    for name in ("subject", "activity"):
        is_first |= (runs[name] != runs[name].shift()).to_numpy()
    firsts = np.flatnonzero(is_first)
    joined = (
        runs.iloc[firsts].astype({"subject": object, "activity": object}).reset_index(drop=True)
    )
    if len(runs):
        joined["last"] = np.maximum.reduceat(runs["last"].to_numpy(), firsts)
        joined["n_rows"] = np.add.reduceat(runs["n_rows"].to_numpy(), firsts)
    return joined


def _without_strays(runs: pd.DataFrame, longest_ns: float) -> pd.DataFrame:
    """Drop a lone row whose stamp is far from both its neighbours', in a table of long runs."""
    if runs["n_rows"].sum() < 10 * len(runs):
        return runs
    is_far = np.abs(runs["start"].to_numpy()[1:] - runs["last"].to_numpy()[:-1]) > longest_ns
    is_stray = np.append(True, is_far) & np.append(is_far, True) & (runs["n_rows"] == 1)
    return runs[~is_stray.to_numpy()]


def _runs_apart(runs: pd.DataFrame) -> pd.DataFrame:
    """Join runs that meet with one label, and let the earlier keep time that a clock repeated."""
    runs = (
        _runs(runs.assign(last=runs["end"]), 0).drop(columns="end").rename(columns={"last": "end"})
    )
    reached = runs.groupby("subject")["end"].transform(
        lambda end: end.cummax().shift(fill_value=-(2**62))
    )
    runs["start"] = np.maximum(runs["start"], reached)
    return runs.loc[runs["end"] > runs["start"], ["subject", "start", "end", "activity"]]
