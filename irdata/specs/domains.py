"""A domain as a spec gives it: with arithmetic for numbers, and masks from files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from irdata.approx.domains.combined import MAX_NESTING
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate import closest_domain
from irdata.approx.domains.mask import Mask
from irdata.approx.domains.registry import (
    HOW_TO_GIVE,
    SHAPES,
    domain_from_dict,
    shape_meant,
    shape_parameters,
)
from irdata.samples import read_samples
from irdata.specs.errors import SpecError, refuse_unknown_keys, suggestion
from irdata.specs.numbers import with_numbers

MASK_FILE_KEYS = ("file", "array", "pixel", "flip_y")


def parse_domain(folder: Path, where: str, entry: Any, nesting: int = 0) -> Domain:
    """`where` names the entry in messages, and files are sought in `folder`."""
    if isinstance(entry, Domain):
        return entry
    if not isinstance(entry, Mapping) or "shape" not in entry:
        raise SpecError(f"{where}: {HOW_TO_GIVE}")
    shape = shape_meant(entry["shape"], entry)
    if not isinstance(shape, str) or shape not in SHAPES:
        raise SpecError(f"{where}.shape: {shape!r} is unknown; {suggestion(shape, SHAPES)}")
    is_file = shape == Mask.shape and "file" in entry
    keys = MASK_FILE_KEYS if is_file else shape_parameters(shape)
    refuse_unknown_keys(f"{where}.", entry, ["shape", *keys])
    given = {key: entry[key] for key in keys if key in entry}
    try:
        if is_file:
            return _mask_in(folder / Path(str(given.pop("file"))).expanduser(), given)
        # A mask's row "011" is no number.
        given |= {k: with_numbers(v) for k, v in given.items() if k not in ("valid", "parts")}
        if isinstance(parts := given.get("parts"), list | tuple) and nesting < MAX_NESTING:
            given["parts"] = [
                parse_domain(folder, f"{where}.parts[{k}]", part, nesting + 1)
                for k, part in enumerate(parts)
            ]
        return domain_from_dict({"shape": shape, **given}, nesting)
    except SpecError:
        raise
    except ValueError as error:
        raise SpecError(f"{where}: {error}") from None


def _mask_in(path: Path, options: dict[str, Any]) -> Domain:
    """The pixels of a map that have a value other than 0."""
    samples = read_samples(path, **options)
    valid = np.isfinite(samples.values) & (samples.values != 0)
    if not valid.any():
        raise ValueError(f"{path} has no value but 0, so the mask is empty")
    (x, column), (y, row) = (np.unique(a, return_inverse=True) for a in (samples.x, samples.y))
    if x.size * y.size != valid.size:  # a list of the pixels, not a whole frame
        return closest_domain(samples.x[valid], samples.y[valid], shape=Mask.shape)
    flags = np.zeros((y.size, x.size), bool)
    flags[row[valid], column[valid]] = True
    return Mask(flags, x, y)
