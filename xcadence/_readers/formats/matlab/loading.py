"""Loading the variables of a MAT-file as plain Python objects. The format cannot be streamed."""

import itertools
import math
import re
import shutil
import struct
import tempfile
import warnings
import zlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from xcadence._model.errors import InputError
from xcadence._model.units import check_timezone
from xcadence._readers.base import Reader
from xcadence._readers.compression import PACKED_BYTES, CorruptStreamError, Inflater, unpack
from xcadence._readers.limits import check_swelling

#: Free text, and then the version and the byte order.
SIGNATURE = re.compile(rb"MATLAB.{118}(\0[\x01\x02]IM|\x01\0MI)", re.DOTALL)

#: All variables are held in memory. This is a week of acceleration and rotation at 100 Hz.
MAX_MAT_BYTES = 4 * 10**9

_HEADER_BYTES = 128
#: The types of element in a file of version 5 to 7: those that hold others, and plain data.
_MATRIX, _COMPRESSED = 14, 15
_INT32 = 5
_DATA_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
#: The class of matrix that takes no room for its zeros.
_SPARSE = 5
_HDF5_VERSION = b"\0\2IM"
_INSTALL = "Install it with: pip install 'xcadence[matlab]'"


class MatFile(NamedTuple):
    """The variables by name. A struct is a dict, a table a DataFrame, and text a string."""

    variables: dict[str, Any]
    #: The zone of its datetimes, if they have one, in which case they are in UTC.
    timezone: str


def load_mat(reader: Reader) -> MatFile:
    """Check a reader's file against the limits, and load it."""
    with reader.open() as stream, tempfile.TemporaryDirectory() as folder:
        header = stream.read(_HEADER_BYTES)
        with reader.path.open("rb") as file:
            is_packed = file.read(_HEADER_BYTES) != header
        path = reader.path
        if is_packed:
            # The libraries take only a path.
            _check_size(stream.seek(0, 2))
            stream.seek(0)
            with (path := Path(folder, "unpacked.mat")).open("wb") as file:
                shutil.copyfileobj(stream, file)
        try:
            return _load(path, header)
        except InputError:
            raise
        # The libraries have no one error for damaged data, and raise whatever the damage leads to.
        except Exception as error:
            raise InputError(
                f"This MATLAB file is cut short or damaged ({type(error).__name__}). Copy or save "
                "it again."
            ) from error


def _load(path: Path, header: bytes) -> MatFile:
    is_hdf5 = header.endswith(_HDF5_VERSION)
    if is_hdf5 and not find_spec("matio"):
        raise InputError(f"A MATLAB file of version 7.3 needs the package mat-io. {_INSTALL}")
    if is_hdf5:
        _check_datasets(path)
    else:
        with path.open("rb") as file:
            _check_elements(file, "<" if header.endswith(b"IM") else ">")
    # mat-io warns of each object that it cannot convert, and tells of a zone in no other way.
    with warnings.catch_warnings(record=True, action="always") as caught:
        if find_spec("matio"):
            from matio import load_from_mat

            loaded = load_from_mat(path, add_table_attrs=True)
        else:
            from scipy.io import loadmat

            if "__function_workspace__" in (loaded := loadmat(path)):
                raise InputError(f"MATLAB's tables need the package mat-io. {_INSTALL}")
    variables = {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    return MatFile(variables, _timezone(" ".join(str(each.message) for each in caught)))


def _timezone(warnings_text: str) -> str:
    match = re.search(r"timezone [\['\"]+([^'\"]+)", warnings_text)
    try:
        return check_timezone(match[1]) if match else ""
    except InputError:
        # MATLAB also takes a bare offset for a zone. The times are in UTC all the same.
        return "UTC"


def _check_elements(file: BinaryIO, byte_order: str) -> None:
    """Go through a file of version 5 to 7, whose compressed variables do not state their size.

    This also tests their checksums, before compiled code that trusts its input gets to see them.
    """
    tag, n_bytes = struct.Struct(f"{byte_order}II"), 0
    end = file.seek(0, 2)
    position = _HEADER_BYTES
    while position < end:
        file.seek(position)
        kind, size = tag.unpack(file.read(tag.size))
        position += tag.size + size
        if position > end:
            raise EOFError
        if kind != _COMPRESSED:
            _check_size(n_bytes := n_bytes + size)
            _check_matrix(file, byte_order, position)
            continue
        inflater = Inflater(zlib.MAX_WBITS)
        for data in unpack(inflater, b"", lambda: file.read(PACKED_BYTES)):
            _check_size(n_bytes := n_bytes + len(data))
            check_swelling(n_bytes, file.tell(), "Its content")
        if not inflater.eof:
            raise CorruptStreamError


def _check_matrix(file: BinaryIO, byte_order: str, end: int) -> None:
    """Check the types and shapes in a matrix that is not compressed, and so has no checksum.

    A damaged type can crash the libraries, and a damaged shape makes them fill the memory.
    """
    start, is_sparse = file.tell(), False
    for number in itertools.count():
        if (position := file.tell()) >= end:
            return
        kind, size = struct.unpack(f"{byte_order}II", file.read(8))
        if kind >> 16:
            # Data of up to four bytes are packed into their tag.
            kind, size = kind & 0xFFFF, 0
        if position + 8 + size > end or kind not in (_MATRIX, *_DATA_TYPES):
            raise ValueError("an element is malformed")
        if kind == _MATRIX:
            _check_matrix(file, byte_order, position + 8 + size)
        elif number == 0:
            is_sparse = struct.unpack(f"{byte_order}I", file.read(4))[0] & 0xFF == _SPARSE
        elif number == 1 and kind == _INT32 and not is_sparse:
            shape = np.frombuffer(file.read(size), f"{byte_order}u4").tolist()
            if math.prod(shape) > end - start:
                raise ValueError("a shape is larger than its data")
        file.seek(position + 8 + size + -size % 8)


def _check_datasets(path: Path) -> None:
    """Add up the sizes that a file of version 7.3, which is HDF5, states for its arrays."""
    import h5py  # type: ignore[import-untyped]

    sizes: list[int] = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    _check_size(sum(sizes))
    check_swelling(sum(sizes), path.stat().st_size, "Its content")


def _check_size(n_bytes: int) -> None:
    if n_bytes > MAX_MAT_BYTES:
        raise InputError(
            f"Its variables take over {MAX_MAT_BYTES / 1e9:g} GB, which is the limit for a MATLAB "
            "file. Save each day apart, or write the acceleration with parquetwrite."
        )


def _plain(value: Any) -> Any:
    """Undo MATLAB's wrapping of everything in an array. Several structs or cells become a dict."""
    if not isinstance(value, np.ndarray):
        return value
    if names := value.dtype.names:
        items = [{name: _plain(item[name]) for name in names} for item in value.ravel()]
    elif value.dtype.kind == "O":
        items = [_plain(item) for item in value.ravel()]
    elif value.dtype.kind in "UT" and value.size == 1:
        return str(value.item())
    else:
        return value.squeeze()
    return items[0] if len(items) == 1 else {str(k): item for k, item in enumerate(items, 1)}
