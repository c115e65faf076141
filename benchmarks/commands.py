"""`irdata fit` with no options, on large maps and on many."""

import json
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.measuring import IRDATA, duration, megabytes, show, usual_environment

# A child's peak memory starts at its parent's, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL, check=True)
seconds = time.perf_counter() - start
print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def _map(aperture: str, pixels: int, seed: int = 0) -> np.ndarray:
    """So many valid pixels of figure, texture that no degree follows, and noise."""
    share = {"disk": np.pi / 4, "frame": 1, "mask": 0.62}[aperture]
    x, y = np.meshgrid(*[np.linspace(-1, 1, round((pixels / share) ** 0.5))] * 2)
    rng, radius = np.random.default_rng(seed), np.hypot(x, y)
    texture = gaussian_filter(rng.standard_normal(x.shape), len(x) / 100)
    values = 30 * np.exp(x) * np.sin(2 * y) + texture / texture.std() + rng.normal(0, 0.3, x.shape)
    masked = (radius < 1) & (radius > 0.25) & (abs(x - y) > 0.03) & (y < 0.75)
    return np.where({"disk": radius < 1, "frame": True, "mask": masked}[aperture], values, np.nan)


def _fitted(folder: str, maps: list[np.ndarray]) -> tuple[float, float, dict]:
    paths = [Path(folder, f"{number}.npy") for number in range(len(maps))]
    for path, values in zip(paths, maps, strict=True):
        np.save(path, values)
    command = [sys.executable, "-c", _WATCHER, *IRDATA, "fit", *map(str, paths), "--json"]
    done = subprocess.run(command, capture_output=True, check=True, env=usual_environment())
    seconds, kilobytes = map(float, done.stderr.split())
    found = json.loads(done.stdout)
    return seconds, 1024 * kilobytes, found.get("maps", [found])[0]


def main(_: Namespace) -> None:
    cases = [(aperture, 10**6, 1) for aperture in ("disk", "frame", "mask")]
    cases += [("mask", 10**5, 1), ("disk", 10**7, 1), ("disk", 2000, 20), ("disk", 2000, 200)]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for aperture, pixels, count in cases:
            seconds, size, found = _fitted(
                folder, [_map(aperture, pixels, k) for k in range(count)]
            )
            figures = duration(seconds), megabytes(size), found["r"]
            rows.append([aperture, f"{pixels:,}", count, *figures])
    show("irdata fit", ["aperture", "pixels", "maps", "time", "largest process", "r"], rows)
