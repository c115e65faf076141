"""Draw accuracy.png: the spaces side by side, from the ready-made sweep `beyond`."""

import tempfile
from pathlib import Path

import irdata as ir

with tempfile.TemporaryDirectory() as folder:
    figure = ir.spaces_figure(ir.run("beyond", f"{folder}/beyond.zarr", page=False))
    figure.savefig(Path(__file__).with_name("accuracy.png"), dpi=100)
