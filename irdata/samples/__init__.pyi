from .errors import SampleFileError as SampleFileError
from .reader import read_maps as read_maps
from .reader import read_points as read_points
from .reader import read_samples as read_samples
from .reader import read_sites as read_sites
from .results import Samples as Samples
from .results import Sites as Sites
from .writer import write_samples as write_samples
