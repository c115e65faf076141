"""A report's folder. Only files that an earlier report wrote, unchanged since, are replaced."""

import hashlib
import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

FIGURES, PANELS = FOLDERS = "figures", "panels"
MANIFEST = ".irdata-report.json"

_LONGEST_WORD = 40


def file_stem(words: Iterable[str], taken: Collection[str]) -> str:
    """A new name of lower-case ASCII, which no file system folds into another."""
    plain = (unicodedata.normalize("NFKD", w).encode("ascii", "ignore").decode() for w in words)
    parts = (re.sub(r"[^a-z0-9]+", "-", word.lower())[:_LONGEST_WORD].strip("-") for word in plain)
    stem = base = "-".join(filter(None, parts))
    number = 1
    while stem in taken:
        number += 1
        stem = f"{base}-{number}"
    return stem


def refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    """Raise unless these files can be written with no loss to anyone else's."""
    for path in folder, *(folder / name for name in FOLDERS):
        if os.path.lexists(path) and not path.is_dir():
            raise ValueError(f"{path} is no folder; give another output folder")
    if (folder / "zarr.json").exists():
        raise ValueError(f"{folder} is a Zarr store; give the report a folder of its own")
    own = _own_files(folder)
    for name in names:
        if os.path.lexists(folder / name) and name not in own:
            raise ValueError(
                f"{folder / name} is not a file that irdata wrote, or was edited since; "
                "move it, or give another output folder"
            )


def publish(draft: Path, folder: Path, names: Collection[str]) -> None:
    """Move the files in, in this order, and remove those of the earlier report that are left."""
    refuse_foreign(folder, names)
    old, new = _own_files(folder), {name: _digest(draft / name) for name in names}
    for inner in {(folder / name).parent for name in names}:
        inner.mkdir(exist_ok=True)
    # Should this be cut short, the files of both reports are known as ours.
    _write_manifest(draft, folder, [*old.items(), *new.items()])
    for name in names:
        os.replace(draft / name, folder / name)
    for name in old.keys() - new.keys():
        (folder / name).unlink()
    _write_manifest(draft, folder, list(new.items()))


def _own_files(folder: Path) -> dict[str, str]:
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    try:
        listed = {(name, digest) for name, digest in json.loads(path.read_bytes())["files"]}
    except (ValueError, TypeError, KeyError):
        raise ValueError(f"{path} is damaged; remove it, or give another output folder") from None
    # The names come from the folder, so that no manifest can point outside it.
    inner = [path for name in FOLDERS for path in folder.glob(f"{name}/*")]
    paths = {p.relative_to(folder).as_posix(): p for p in inner}
    paths |= {p.name: p for p in folder.iterdir()}
    files = {n: paths[n] for n, _ in listed if n in paths and not paths[n].is_symlink()}
    digests = {name: _digest(file) for name, file in files.items() if file.is_file()}
    return dict(digests.items() & listed)


def _write_manifest(draft: Path, folder: Path, files: list[tuple[str, str]]) -> None:
    (draft / MANIFEST).write_text(json.dumps({"files": files}), encoding="utf-8")
    os.replace(draft / MANIFEST, folder / MANIFEST)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
