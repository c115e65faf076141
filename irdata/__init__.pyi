from .approx.approximant import Approximant as Approximant
from .approx.bounds import Bounds as Bounds
from .approx.bounds import bounds as bounds
from .approx.checks import DegreeError as DegreeError
from .approx.checks import FitWarning as FitWarning
from .approx.domain import Domain as Domain
from .approx.estimate import estimate_domain as estimate_domain
from .approx.linear_operator import cubature_weights as cubature_weights
from .approx.minimax import best_uniform_error as best_uniform_error
from .approx.shapes import Annulus as Annulus
from .approx.shapes import Disk as Disk
from .approx.shapes import Ellipse as Ellipse
from .approx.shapes import RegularPolygon as RegularPolygon
from .approx.zernike import zernike as zernike
from .fit_function import fit as fit
from .samples import read_samples as read_samples
from .sweeps.errors import ClusterError as ClusterError
from .sweeps.errors import SpecError as SpecError
from .sweeps.errors import StoreError as StoreError
from .sweeps.lazy import sweep as sweep
from .sweeps.runner import run as run
from .sweeps.saved_fit import load_fit as load_fit
from .sweeps.saved_fit import save_fit as save_fit
from .sweeps.store import cell_fit as cell_fit
from .sweeps.store import open_store as open_store

__version__: str
