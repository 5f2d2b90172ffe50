from . import plot as plot
from ._analysis.bouts import bouts as bouts
from ._analysis.daily import daily as daily
from ._io.annotations import read_annotations as read_annotations
from ._io.read import read as read
from ._io.store import ingest as ingest
from ._io.store import open_store as open_store
from ._io.store import write as write
from ._model.clock import with_clock as with_clock
from ._model.errors import DataWarning as DataWarning
from ._model.errors import InputError as InputError
from ._model.recording import from_array as from_array
from ._pipeline.align import align as align
from ._pipeline.estimate import estimate as estimate
from ._pipeline.ridge import ridge as ridge
from ._pipeline.signal import detrend as detrend
from ._pipeline.signal import magnitude as magnitude
from ._pipeline.simulate import simulate as simulate
from ._pipeline.transforms import dssst as dssst
from ._pipeline.transforms import dsstft as dsstft
from ._pipeline.transforms import istct as istct
from ._pipeline.transforms import sst as sst
from ._pipeline.transforms import stft as stft

__version__: str
