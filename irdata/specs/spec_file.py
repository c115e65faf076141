"""Find and read YAML files: specs and cluster settings."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

import irdata.catalogs
from irdata.specs.errors import SpecError, suggestion

CATALOG = Path(irdata.catalogs.__file__).parent

MAX_BYTES = 10_000_000
_MAX_NODES = 5_000_000


class _Loader(yaml.SafeLoader):
    """Keys stay text (`no`, `1.50`), and may not repeat."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise SpecError(
                        f"{key.value}: duplicate key on line {line}; rename or remove it"
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 1e-6 as text.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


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


def _expanded_size(node: yaml.Node, sizes: dict[int, int]) -> int:
    """Aliases let a short file stand for an enormous value."""
    if id(node) not in sizes:
        sizes[id(node)] = _MAX_NODES + 1  # if it contains itself
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            children = [part for pair in children for part in pair]
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes) for child in children)
    return sizes[id(node)]


def read_mapping(path: Path) -> dict[str, Any]:
    if path.stat().st_size > MAX_BYTES:
        raise SpecError(f"{path}: the file is past the limit of {MAX_BYTES:,} bytes")
    try:
        with path.open("rb") as stream:
            loader = _Loader(stream)
            root = loader.get_single_node()
            if root and _expanded_size(root, {}) > _MAX_NODES:
                raise SpecError(
                    f"{path}: its aliases expand past the limit of {_MAX_NODES:,} values"
                )
            content = root and loader.construct_document(root)
    except (yaml.YAMLError, RecursionError) as error:
        raise SpecError(f"{path}: not valid YAML (in UTF-8 or UTF-16): {error}") from None
    if not isinstance(content, Mapping):
        raise SpecError(f"{path}: expected lines of the form 'key: value'")
    return dict(content)
