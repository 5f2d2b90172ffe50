"""ActiGraph ``.gt3x`` and ``.agdc``: a ZIP archive of a description and the samples."""

from xcadence._io.formats.gt3x.reader import Gt3xReader

__all__ = ["Gt3xReader"]
