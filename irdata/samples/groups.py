"""Which rows of a table make up each map: by an id column, or by blocks."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irdata.samples.columns import BLOCK
from irdata.samples.errors import SampleFileError, listing
from irdata.samples.layout import uncommented
from irdata.samples.names import is_named, is_summary
from irdata.samples.options import option, setting
from irdata.samples.request import Request, is_word
from irdata.samples.table import BLANK, HEADER, Gap, Series, Table, Text

MOST_MAPS = 100_000
UNNAMED = "(blank)"  # the label of rows with no id
_FEWEST = 3  # rows of a map, on average


class Split(NamedTuple):
    """A way to divide the rows."""

    by: str  # the value of the option that gives it
    codes: np.ndarray  # each row's map, numbered by first appearance
    labels: list[str]


class Groups(NamedTuple):
    """Each map's label and rows, and what is to be said of them."""

    maps: list[tuple[str, np.ndarray | slice]]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


_ALL: list[tuple[str, np.ndarray | slice]] = [("", slice(None))]


def groups_of(table: Table, axes: Sequence[np.ndarray], request: Request, one: bool) -> Groups:
    """As `by` says, or else where sites repeat. With `one`, an id column only brings a warning."""
    ids = [table.others[i] for i in table.roles.ids]
    if request.by is not None:
        if ids:
            return _groups(_by_columns(ids))
        if is_word(request.by, "none"):
            return Groups(_ALL)
        strongest = max((gap.strength for gap in table.gaps[1:]), default=HEADER)
        return _groups(_by_gaps(table, strongest))

    sites = _sites(axes)
    repeats = _repeats(sites)
    pools = f"{setting('by', 'none')} pools them"
    columns = [_by_columns([column]) for column in ids]
    columns = [split for split in columns if _is_plausible(split)]
    named = [split for split in columns if is_named(split.by, "id")]
    if len(named) > 1:
        both = _by_columns([column for column in ids if column.name in {s.by for s in named}])
        named += [both] * _is_plausible(both)
    blocks = _blocks(table, sites, repeats)
    candidates = [*named, *blocks, *columns] if repeats else []
    # Few repeats are a site measured twice, not another map; unless the column says so.
    useful = []
    for k, split in enumerate(candidates):
        left, is_id = _repeats(sites, split.codes), k < len(named)
        if repeats - left >= max(len(split.labels), 0 if is_id else 0.1 * sites.size):
            useful.append((left, len(split.labels) if is_id else MOST_MAPS, k))
    best = candidates[min(useful)[2]] if useful else None
    if best is None and blocks and _is_headed(table) and _names_in(table, HEADER):
        best = blocks[0]
    if best is not None and best.by == BLOCK and (not one or _is_headed(table)):
        return _groups(best, f"the file has {len(best.labels):,} blocks, each a map; {pools}")
    if best is not None and not one:
        note = f"sites repeat, so each of the {len(best.labels):,} entries of {best.by!r} is a map"
        return _groups(best, f"{note}; {pools}")

    warnings = []
    if doubtful := best or next(iter(named or (blocks if _is_headed(table) else [])), None):
        what = "blocks" if doubtful.by == BLOCK else f"entries of {doubtful.by!r}"
        warnings.append(
            f"the rows of {len(doubtful.labels):,} {what} ({listing(doubtful.labels, 4)}) were "
            f"pooled into one map; {setting('by', doubtful.by)} gives a map for each, and "
            f"{setting('by', 'none')} pools them without this warning"
        )
    elif repeats > 0.2 * sites.size:
        warnings.append(
            f"{repeats:,} of {sites.size:,} rows repeat a site, and were pooled into one map; if "
            f"they are several maps, name the column that tells them apart with {option('by')}"
        )
    return Groups(_ALL, (), tuple(warnings))


def block_labels(above: Sequence[Text]) -> list[str]:
    """What the text above each block calls it, or else 'block 1' and so on."""
    return _labels(above) or [f"{BLOCK} {n + 1}" for n in range(len(above))]


def _groups(split: Split, *notes: str) -> Groups:
    if len(split.labels) > MOST_MAPS:
        raise SampleFileError(
            f"{setting('by', split.by)} gives {len(split.labels):,} maps, past the limit of "
            f"{MOST_MAPS:,}; choose the column that names the maps"
        )
    order = np.argsort(split.codes, kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(split.codes))[:-1])
    return Groups(list(zip(split.labels, rows, strict=True)), notes)


def _is_plausible(split: Split) -> bool:
    return 1 < len(split.labels) <= min(MOST_MAPS, split.codes.size / _FEWEST)


def _by_columns(columns: Sequence[Series]) -> Split:
    entries = [_entries(column) for column in columns]
    keys = (
        entries[0] if len(entries) == 1 else ["/".join(row) for row in zip(*entries, strict=True)]
    )
    numbered: dict[str, int] = {}
    codes = np.array([numbered.setdefault(key, len(numbered)) for key in keys])
    labels = [key or UNNAMED for key in numbered]
    return Split(",".join(column.name for column in columns), codes, labels)


def _entries(column: Series) -> list[str]:
    """As text. An entry that stands only on the first row of its map holds for those below."""
    data = column.data.reshape(-1)
    if data.dtype.kind == "f":
        cells = ["" if cell != cell else f"{cell:.15g}" for cell in data.tolist()]
    elif data.dtype.kind == "S":
        cells = [cell.decode(errors="replace") for cell in data.tolist()]
    else:
        cells = list(map(str, data.tolist()))
    if cells[0] and 2 * cells.count("") > len(cells):
        for k, cell in enumerate(cells):
            cells[k] = cell or cells[k - 1]
    return cells


def _is_headed(table: Table) -> bool:
    return any(gap.strength == HEADER for gap in table.gaps[1:])


def _starts(table: Table, strength: int) -> list[Gap]:
    by_row = {gap.row: gap for gap in table.gaps if gap.strength >= strength}
    return list(by_row.values()) or [Gap(0, HEADER)]


def _names_in(table: Table, strength: int) -> bool:
    return bool(_labels([gap.above for gap in _starts(table, strength)]))


def _by_gaps(table: Table, strength: int) -> Split:
    gaps = _starts(table, strength)
    sizes = np.diff([*(gap.row for gap in gaps), table.size])
    return Split(
        BLOCK, np.repeat(np.arange(len(gaps)), sizes), block_labels([gap.above for gap in gaps])
    )


def _blocks(table: Table, sites: np.ndarray, repeats: int) -> list[Split]:
    """The division by headers; or by weaker marks, if the parts are of like size."""
    for strength in range(HEADER, BLANK - 1, -1):
        if strength < HEADER and not repeats:
            break
        if not any(gap.strength == strength for gap in table.gaps[1:]):
            continue
        split = _by_gaps(table, strength)
        sizes = np.bincount(split.codes)
        if strength == HEADER or (_is_plausible(split) and sizes.min() >= 0.7 * sizes.max()):
            return [split]
    return []


def _labels(above: Sequence[Text]) -> list[str]:
    """The entries of a line that stands above every block and differs among them all."""
    said = [dict(filter(None, map(_statement, rows))) for rows in above]
    keys = [key for key in said[0] if all(key in block for block in said)]
    varying = [key for key in keys if len({block[key] for block in said}) > 1]
    ids = [key for key in varying if is_named(key, "id")]
    for chosen in [*([key] for key in ids), ids, *([key] for key in varying)]:
        labels = ["/".join(block[key] for key in chosen) for block in said]
        if chosen and len(set(labels)) == len(labels):
            return labels
    if len(above) < 2 or not all(rows and _statement(rows[-1]) for rows in above):
        return []
    titles = [uncommented(" ".join(rows[-1])) for rows in above]
    return titles if len(set(titles)) == len(titles) else []


def _statement(cells: Sequence[str]) -> tuple[str, str] | None:
    """The key and the entry of 'Wafer ID,W01', 'Slot: 3' or 'Wafer 2'."""
    cells = [text for text in (uncommented(cells[0]), *cells[1:]) if text] if cells else []
    if not cells or is_summary(cells[0]) or re.match(r"(?i)page\b", cells[0]):
        return None
    text = " ".join(cells)
    if match := re.fullmatch(r"([^\d:=]+)[:=]\s*(.+)", text):
        return match[1].strip(), match[2]
    if len(cells) == 2:
        return cells[0], cells[1]
    return re.sub(r"\s*\S*\d.*", "", text), text


def _sites(axes: Sequence[np.ndarray]) -> np.ndarray:
    """A key for each row's site. Rows without one, or at the origin as padding is, match none."""
    keys = np.zeros(axes[0].size, np.uint64)
    unplaced, at_origin = np.zeros(keys.size, bool), np.ones(keys.size, bool)
    for axis in axes:
        keys = _mixed(keys, (axis + 0.0).view(np.uint64))
        unplaced |= np.isnan(axis)
        at_origin &= axis == 0
    lone = unplaced | at_origin
    keys[lone] = _mixed(np.ones(1, np.uint64), np.flatnonzero(lone).astype(np.uint64))
    return keys


def _mixed(keys: np.ndarray, more: np.ndarray) -> np.ndarray:
    mixed = (keys + more) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)


def _repeats(sites: np.ndarray, codes: np.ndarray | None = None) -> int:
    """How many rows repeat a site of their own map."""
    keys = np.sort(sites if codes is None else _mixed(sites, codes.astype(np.uint64)))
    return int(np.count_nonzero(keys[1:] == keys[:-1]))
