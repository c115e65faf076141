"""Users' files in, points and values out."""

from irdata.samples.errors import SampleFileError
from irdata.samples.reader import Samples, read_points, read_samples
from irdata.samples.writer import write_samples

__all__ = ["SampleFileError", "Samples", "read_points", "read_samples", "write_samples"]
