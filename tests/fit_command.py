"""Run `irdata fit` in this process."""

import contextlib
import io
import json
import shlex

from irdata.cli import main


def fit(line, status=0):
    """What it printed: standard output, then standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main(["fit", *shlex.split(line)])
        except SystemExit as stop:
            code = stop.code
    assert code == status, err.getvalue()
    return out.getvalue(), err.getvalue()


def summary(line, status=0):
    return json.loads(fit(f"{line} --json", status)[0])


def facts(line):
    """The text's lines by their first word."""
    return dict(row.split(maxsplit=1) for row in fit(line)[0].splitlines() if row)


def coefficients(found, key="value"):
    return {row["index"]: row[key] for row in found["coefficients"]}


def said(found):
    return " ".join(found["notes"] + found["warnings"])
