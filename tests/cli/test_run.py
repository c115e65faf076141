import json
import signal
import subprocess
import sys
import urllib.request

import pytest
import yaml
from scratch_clusters import IRDATA, background
from sweeping import SMALL, assert_finished, computed, read

from irdata.cli import main


@pytest.fixture
def irdata(client, tmp_path, monkeypatch, capsys):
    """Run a command on a spec in the current folder: its exit status and its two streams."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, spec=None):
        if spec:
            (tmp_path / "spec.yaml").write_text(yaml.safe_dump(spec))
            cluster = ["--scheduler", client.scheduler.address, "--no-page"]
            arguments = ["run", "spec.yaml", *cluster, *arguments]
        return main(list(arguments)), *capsys.readouterr()

    return call


def test_results_go_to_standard_output_and_progress_to_standard_error(irdata):
    status, out, err = irdata(spec=SMALL)
    assert (status, out) == (0, "small.zarr: 6 done, 2 skipped, 0 failed, 0 pending\n")
    assert "6/6" in err
    assert_finished(read("small.zarr"), computed(SMALL))


def test_failures_give_status_1_and_the_store_alone_tells_why(irdata, tmp_path):
    status, _, err = irdata(spec={**SMALL, "functions": {"f": "x", "bad": "log(x)"}})
    assert status == 1
    assert "failed: 'bad' on 'ring': ValueError: the function gave NaN" in err
    (tmp_path / "spec.yaml").unlink()
    status, out, _ = irdata("status", "small.zarr")
    assert status == 1
    for part in "3 done, 2 skipped, 3 failed", "3 cells of 'bad' on 'ring': ValueError", "numpy":
        assert part in out
    assert json.loads(irdata("status", "small.zarr", "--json")[1])["failed"][0]["cells"] == 3
    assert irdata(spec={**SMALL, "functions": {"f": "x"}})[0] == 0


def test_a_dry_run_shows_cells_and_memory_and_writes_nothing(irdata, tmp_path):
    status, out, _ = irdata("run", "paper", "--dry-run", "--cluster", "slurm")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    for part in "1,596 to compute", "MiB for each worker", "#SBATCH":
        assert part in out
    irdata(spec=SMALL)
    out = irdata("--dry-run", spec={**SMALL, "r": [4, 8, 9]})[1]
    assert "4 to compute, 6 done" in out
    assert read("small.zarr").sizes["r"] == 2


def test_bad_input_gives_status_2_and_one_line(irdata):
    status, out, err = irdata(spec={**SMALL, "seeds": [1]})
    assert (status, out) == (2, "")
    assert err.startswith("irdata: error: seeds: unknown key; did you mean 'seed'")
    assert irdata("status", "absent.zarr")[0] == 2


def test_a_name_cannot_put_the_store_elsewhere(irdata, tmp_path):
    irdata(spec={**SMALL, "name": "../a b"})
    assert (tmp_path / "a_b.zarr").is_dir()


@pytest.mark.slow
def test_hold_keeps_the_dashboard_up_until_an_interrupt(tmp_path):
    (tmp_path / "spec.yaml").write_text(yaml.safe_dump(SMALL))
    command = [*IRDATA, "run", "spec.yaml", "--workers", 1, "--dashboard-address", ":0", "--hold"]
    command.append("--quiet")  # a held dashboard needs its link all the same
    with background(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        lines = []
        for line in process.stderr:
            lines.append(line)
            if "until Ctrl-C" in line:
                break
        link = next(line for line in lines if line.startswith("Dashboard")).split()[1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert direct.open(link.replace("/status", "/irdata")).status == 200
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0


def test_help_loads_neither_dask_nor_a_plotting_library():
    script = (
        "import sys, irdata.cli; irdata.cli.build_parser().format_help();"
        "print({'dask', 'distributed', 'matplotlib', 'bokeh', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
