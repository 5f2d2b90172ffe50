"""The fitted weights, and the file that holds them."""

import hashlib
import io
import os
import zipfile
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from xcadence._core.robust import evidence, features, refinement
from xcadence._core.robust.network import Floats, Layer

_VERSION_KEY = "xcadence_model_format"
_LARGEST_BYTES = 1_000_000


@dataclass(frozen=True, eq=False)
class Architecture:
    """All that differs from one model format to another.

    Attributes
    ----------
    version : int
    evidence, refinement : tuple of Layer
        The wiring of the two networks.
    sees_across_pauses : bool
        Whether the second network sees the movement on the other side of a short rest.
    walking_bias : float
        Log odds that are added to each frame's when bouts are formed.
    """

    version: int
    evidence: tuple[Layer, ...]
    refinement: tuple[Layer, ...]
    sees_across_pauses: bool
    walking_bias: float


_FORMAT_1 = Architecture(
    version=1,
    evidence=evidence.wiring(32, 16),
    refinement=refinement.wiring(features.N_BASIC_ROWS, 32, (1, 2, 4, 8, 1), n_advances=12),
    sees_across_pauses=False,
    walking_bias=-0.4,
)
#: What `xcadence fit` makes. docs/method-robust.md compares it with other sizes that were tried.
#: It needs no bias: without one, stop-and-go steps of people left out are about right on average.
LATEST = Architecture(
    version=2,
    evidence=evidence.wiring(16, 8),
    refinement=refinement.wiring(features.N_ROWS, 32, (1, 2, 4, 8, 16, 1, 2), n_advances=16),
    sees_across_pauses=True,
    walking_bias=0.0,
)


@dataclass(frozen=True, eq=False)
class Model:
    """The weights of each layer of the two networks."""

    evidence: tuple[Floats, ...]
    refinement: tuple[Floats, ...]
    architecture: Architecture = LATEST

    @property
    def digest(self) -> str:
        """Twelve hexadecimal digits that identify the weights."""
        content = b"".join(w.astype("<f4").tobytes() for w in self.evidence + self.refinement)
        return hashlib.sha256(content).hexdigest()[:12]

    def to_bytes(self) -> bytes:
        """Return the content of a model file: an ``.npz`` with a float16 vector for each stage."""
        first, second = (
            np.concatenate([layer.ravel() for layer in stage]).astype("<f2")
            for stage in (self.evidence, self.refinement)
        )
        file = io.BytesIO()
        np.savez_compressed(
            file, xcadence_model_format=self.architecture.version, evidence=first, refinement=second
        )
        return file.getvalue()


def load_model(path: str | os.PathLike[str] | None = None) -> Model:
    """Read a model file, or the one that ships with the package.

    Raises
    ------
    ValueError
        If the file cannot be read, is not a model, or has a newer format.
    """
    if path is None:
        return _shipped()
    try:
        return _read(Path(path))
    except OSError as error:
        cause = error.strerror or str(error)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        cause = "it is not an .npz file, or it is damaged"
    except ValueError as error:
        cause = str(error)
    raise ValueError(f"{path}: {cause}")


@cache
def _shipped() -> Model:
    return _read(Path(__file__).with_name("weights.npz"))


def _read(path: Path) -> Model:
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if f"{_VERSION_KEY}.npy" not in sizes:
        raise ValueError("it holds other arrays than a model's")
    with np.load(path, allow_pickle=False) as file:
        version = file[_VERSION_KEY].tolist()
        architecture = next((a for a in (_FORMAT_1, LATEST) if a.version == version), None)
        if architecture is None:
            raise ValueError(
                f"it has format {version} and this release reads formats 1 to {LATEST.version}, "
                "so upgrade xcadence"
            )
        stages = {}
        for name in ("evidence", "refinement"):
            layers = getattr(architecture, name)
            ends = np.cumsum([np.prod(layer.shape) for layer in layers])
            flat = file[name] if 0 < sizes.get(f"{name}.npy", 0) < _LARGEST_BYTES else np.empty(0)
            if flat.shape != (ends[-1],) or flat.dtype.kind != "f" or not np.isfinite(flat).all():
                raise ValueError(f"its {name!r} is not {ends[-1]} finite numbers")
            parts = zip(np.split(flat.astype(np.float32), ends[:-1]), layers, strict=True)
            stages[name] = tuple(part.reshape(layer.shape) for part, layer in parts)
    return Model(**stages, architecture=architecture)
