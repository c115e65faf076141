"""FITS images."""

from pathlib import Path

from astropy.io import fits

from irdata.samples.errors import check_size
from irdata.samples.grid import Grid, choose_arrays


def read(path: Path, array: str | int | None) -> list[Grid]:
    """Read the chosen images. FITS has the first row at the bottom."""
    with fits.open(path, memmap=False) as units:
        images = [unit for unit in units if unit.is_image and len(unit.shape) == 2]
        chosen, notes = choose_arrays([(unit.name, unit.shape) for unit in images], array)
        check_size(points=sum(images[i].shape[0] * images[i].shape[1] for i in chosen))
        return [Grid(images[i].data, images[i].name, notes=notes) for i in chosen]
