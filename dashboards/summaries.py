"""The page's text, as HTML: the headline, progress by domain, and failures."""

from html import escape

import numpy as np

from irdata.approx.checks import Array
from irdata.approx.solver.constraints import NO_NODES
from irdata.stores.schema import Status

from .board import Board
from .plane import LEAST_SQUARES
from .style import COLOURS

MOST_REASONS = 50
_MOST_LABELS = 4
_FITS_A_SELECTOR = 18  # characters
_COLUMNS = (Status.DONE, Status.FAILED, Status.PENDING, Status.SKIPPED)


def shortened(text: str, length: int) -> str:
    """In the middle, since long labels often differ only at their ends."""
    end = length // 3
    return text if len(text) <= length else f"{text[: length - end - 1]}…{text[-end:]}"


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def headline(board: Board) -> str:
    done, failed, pending = (board.count(status) for status in _COLUMNS[:3])
    facts = [f"{done:,} of {done + failed + pending:,} cells done"]
    if failed:
        facts.append(f"{failed:,} failed")
    seconds = board.seconds()
    if seconds is None:
        state = "Incomplete" if pending else "Complete"
    elif board.running:
        state, left = f"Running for {duration(seconds)}", board.seconds_left()
        facts.append(
            "time left not yet known" if left is None else f"about {duration(max(left, 1))} left"
        )
    else:
        state = f"{'Stopped after' if pending else 'Finished in'} {duration(seconds)}"
    return heading(board.name, board.store, state, facts)


def heading(name: str, store: str, state: str, facts: list[str]) -> str:
    return (
        f"<h1>{escape(shortened(name, 80))} <small>{escape(store)}</small></h1>"
        f'<p class="state"><b>{state}</b> · {" · ".join(facts)}</p>'
    )


def choice(board: Board, labels: dict[str, str]) -> str:
    """What the plots show, where the selectors do not say it."""
    lines = [
        f'<p><span class="quiet">{axis}</span> {escape(shortened(label, 300))}</p>'
        for axis, label in labels.items()
        if len(label) > _FITS_A_SELECTOR
    ]
    if (seeds := len(board.labels["seed"])) > 1:
        note = f"Each value is the median over the {seeds:,} seeds, or over those that are done."
        lines.append(f"<p>{note}</p>")
    return "".join(lines)


def progress(board: Board) -> str:
    by_domain = board.status.reshape(len(board.status), -1)
    counts = np.transpose([(by_domain == status).sum(axis=1) for status in _COLUMNS])
    head = "".join(f'<th class="number">{status.name.lower()}</th>' for status in _COLUMNS)
    rows = []
    for domain, own in zip(board.labels["domain"], counts, strict=True):
        wanted = max(own[:3].sum(), 1)
        bar = "".join(
            f'<div style="width: {count / wanted:.2%}; background: {COLOURS[status]}"></div>'
            for status, count in zip(_COLUMNS[:2], own, strict=False)
        )
        numbers = "".join(f'<td class="number">{count:,}</td>' for count in own)
        rows.append(
            f'<tr><td><div class="label">{escape(shortened(domain, 100))}</div></td>'
            f'<td style="width: 100%"><div class="bar">{bar}</div></td>{numbers}</tr>'
        )
    return f"<h2>Progress</h2><table><tr><th>domain</th><th></th>{head}</tr>{''.join(rows)}</table>"


def failures(board: Board) -> str:
    """A row for each reason, the commonest first."""
    places = np.array(np.nonzero(board.status == Status.FAILED))
    if not places.size:
        return "<h2>Failures</h2><p>No cell has failed.</p>"
    codes, reasons = board.reason_codes[tuple(places)], board.reasons
    distinct, counts = np.unique(codes, return_counts=True)
    rows = [
        f'<tr><td class="number">{counts[n]:,}</td>'
        f'<td style="width: 38%">{escape(_where(board, places[:, codes == distinct[n]]))}</td>'
        f'<td style="width: 62%">{escape(reasons[distinct[n]])}</td></tr>'
        for n in np.argsort(-counts, kind="stable")[:MOST_REASONS]
    ]
    rest = distinct.size - len(rows)
    return (
        '<h2>Failures</h2><table><tr><th class="number">cells</th><th>where</th><th>reason</th>'
        f"</tr>{''.join(rows)}</table>"
        + (f"<p>{rest:,} more reasons are in the store's variable reason.</p>" if rest else "")
    )


def _where(board: Board, places: Array) -> str:
    """The domains and functions, and the labels on any other axis where some did not fail."""
    parts = []
    for axis, own in zip(board.axes, places, strict=True):
        labels = [board.labels[axis][place] for place in np.unique(own)]
        if axis in ("domain", "function") or len(labels) < len(board.labels[axis]):
            names = [
                LEAST_SQUARES if (axis, label) == ("m", NO_NODES) else shortened(str(label), 40)
                for label in labels[:_MOST_LABELS]
            ]
            rest = len(labels) - len(names)
            parts.append(f"{axis} {', '.join(names)}" + (f" and {rest} more" if rest else ""))
    return "; ".join(parts)
