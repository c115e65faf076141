"""Find and read YAML files: specs and cluster settings."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import irdata.catalogs
from irdata.specs import yaml_text
from irdata.specs.errors import SpecError, suggestion

CATALOG = Path(irdata.catalogs.__file__).parent

MAX_BYTES = 10_000_000


def ready_made(folder: Path = CATALOG) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find(name: str | os.PathLike[str], folder: Path = CATALOG) -> Path:
    """The file at this path or, failing that, the ready-made one of this name."""
    path, known = Path(name).expanduser(), ready_made(folder)
    if os.path.isfile(path):
        return path
    stem = str(name).removesuffix(".yaml")
    if stem not in known:
        raise SpecError(
            f"{name}: no such file, and no such ready-made name; {suggestion(stem, known)}"
        )
    return known[stem]


def read_mapping(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise SpecError(f"{path}: the file is past the limit of {MAX_BYTES:,} bytes")
    value = yaml_text.load(content, str(path))
    if not isinstance(value, Mapping):
        raise SpecError(
            f"{path}: expected lines of the form 'key: value' from line 1 on, "
            "with a space after the colon"
        )
    return dict(value)
