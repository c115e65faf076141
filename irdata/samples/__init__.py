"""Users' files in, points and values out."""

from .errors import SampleFileError
from .reader import Samples, read_points, read_samples
from .writer import write_samples

__all__ = ["SampleFileError", "Samples", "read_points", "read_samples", "write_samples"]
