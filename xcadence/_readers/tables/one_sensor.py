"""Make sure that a table's rows are of one person's accelerometers, and of nothing else."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xcadence._model.errors import InputError
from xcadence._readers.base import NotARecordingError, Samples
from xcadence._readers.damage import Damage
from xcadence._readers.tables.axes import is_other_sensor, says_acceleration
from xcadence._readers.tables.cells import CellKind, first_filled
from xcadence._readers.tables.contents import TableContents
from xcadence._readers.tables.names import SUBJECT_KEYS, first_named, name_key, words
from xcadence._readers.tables.table import SelectedRows, Table
from xcadence._readers.tables.text import plain

#: In a log of several kinds of sensor, one of these columns says which each row is from.
_KIND_KEYS = ("sensor", "sensor_type", "sensor_name", "type")
#: A change in one of these columns means that the rows are of more than one sensor.
_SENSOR_KEYS = (*SUBJECT_KEYS, "location", "placement", "sensor", "sensor_id", "sensor_type")
#: A value in no more rows than this is a slip of the keyboard, not another subject or sensor.
_MAX_SLIPS = 5
#: Apps save each sensor under the same bare x, y and z, and only the file's name tells them apart.
_OTHER_SENSORS_FILE = re.compile(
    r"gyro(scope|scopes|meter)?|magnet(ometer|ic|o)?|gravity|orientation"
)


def check_file_name(file_name: str, column_name: str) -> None:
    """Refuse a file that is named after another sensor, if its columns do not say what they are."""
    others = [word for word in words(file_name) if _OTHER_SENSORS_FILE.fullmatch(word)]
    is_mixed = re.search(r"acc|imu|with.?gravity", file_name, re.I)
    if others and not is_mixed and not says_acceleration(column_name):
        raise NotARecordingError(
            f"Its name says that it holds {others[0]} values, and its columns do not say that they "
            "are acceleration. If they are, name them with axis_columns."
        )


def checked_samples(contents: TableContents, damage: Damage) -> Iterator[Samples]:
    """Yield a table's samples, refusing one in which several people or sensors take turns."""
    names = contents.table.names
    seen: dict[int, set[str]] = {
        column: set() for column, name in enumerate(names) if name_key(name) in _SENSOR_KEYS
    }
    for samples, batch in contents.samples(damage, list(seen)):
        for column, values in seen.items():
            # Rows without acceleration may well be another sensor's.
            is_measured = ~np.isnan(samples.values).all(axis=(0, 1))
            values.update(_repeated(batch[column].filter(is_measured)))
            if len(values) > 1:
                first, second, *_ = sorted(values)
                raise InputError(
                    f"The column {plain(names[column])!r} holds both {first!r} and {second!r}, "
                    "but a table's rows must be of one subject and one set of sensors. Save "
                    "the rows of each as a file of their own."
                )
        yield samples


def accelerometer_rows(table: Table) -> Table:
    """Keep only the accelerometer's rows of a log in which several kinds of sensor take turns."""
    column = first_named(table.names, _KIND_KEYS)
    if column is None or table.kinds[column] is not CellKind.TEXT:
        return table
    kinds = set(first_filled(table.sample[column], len(table.sample[column])))
    found = [kind for kind in kinds if says_acceleration(kind)]
    if len(found) > 1:
        whole = [kind for kind in found if "total" in kind.lower()]
        found = whole or [kind for kind in found if not re.search("lin|user|uncal", kind, re.I)]
    if len(found) == 1 and any(map(is_other_sensor, kinds)):
        return SelectedRows(table, column, found[0])
    return table


def _repeated(cells: pa.Array) -> set[str]:
    """Give the values that fill more rows than a slip of the keyboard would."""
    counts = pc.value_counts(cells.drop_null()).to_pylist()
    return {plain(str(count["values"])) for count in counts if count["counts"] > _MAX_SLIPS} - {""}
