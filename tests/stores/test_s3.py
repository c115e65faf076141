"""Stores on S3, against a moto server on loopback."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import fsspec
import pytest
import xarray as xr
from crashing import TAKEN_OVER, suspended_run
from scratch_clusters import background, wait_until
from scratch_s3 import s3_server
from sweeping import (
    PENDING,
    SMALL,
    WIDER,
    assert_done_cells_are_right,
    assert_finished,
    assert_kept_bit_for_bit,
    computed,
    run,
)

import irdata as ir
from irdata.specs.spec import load_spec
from irdata.stores import lock
from irdata.stores.location import Location
from irdata.stores.writer import opened_for_writing

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "sweep_format_1.zarr"


@pytest.fixture(scope="module")
def options():
    with pytest.MonkeyPatch.context() as patch, s3_server() as found:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield found


def admin(options):
    return fsspec.filesystem("s3", **{**options, "key": "admin"}, use_listings_cache=False)


def new_bucket(options, habit="plain"):
    name = f"{habit}-{uuid.uuid4().hex}"
    admin(options).mkdir(name)
    return f"s3://{name}"


@pytest.fixture
def bucket(options):
    return new_bucket(options)


def test_a_store_on_s3_is_created_extended_found_and_read(client, options, bucket):
    url, wider = f"{bucket}/deep/s.zarr", {**SMALL, "r": WIDER["r"]}
    before = run(SMALL, url, client, storage_options=options)
    after = run(wider, url, client, storage_options=options)
    assert_kept_bit_for_bit(before, after)
    assert_finished(xr.open_zarr(url, storage_options=options).compute(), computed(wider))
    assert ir.find_stores(bucket, function="f", storage_options=options) == [url]


def test_foreign_objects_are_not_overwritten(client, options, bucket):
    fs = fsspec.filesystem("s3", **options)
    fs.pipe_file(f"{bucket}/s.zarr/notes.txt", b"mine")
    with pytest.raises(ir.StoreError, match="is not an irdata sweep"):
        run(SMALL, f"{bucket}/s.zarr", client, storage_options=options)
    assert len(fs.find(bucket)) == 1


def test_a_missing_bucket_is_named(client, options):
    with pytest.raises(ir.StoreError, match="there is no 'absent'"):
        run(SMALL, "s3://absent/s.zarr", client, storage_options=options)


HOLDER = """
import json, sys
from irdata.stores import lock, location
with lock.writing(location.Location(sys.argv[1], json.loads(sys.argv[2]))):
    print("held", flush=True)
    input()
"""


@pytest.mark.slow
def test_a_live_writer_holds_the_store_and_a_dead_one_does_not(client, options, bucket):
    url, pipes = f"{bucket}/s.zarr", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with background([sys.executable, "-c", HOLDER, url, json.dumps(options)], **pipes) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(ir.StoreError, match=f"another run is writing.*process {holder.pid}"):
            run(SMALL, url, client, storage_options=options)
        holder.send_signal(signal.SIGKILL)
        holder.wait()
    assert_finished(run(SMALL, url, client, storage_options=options), computed(SMALL))


@pytest.mark.parametrize("skew", [-1e6, 1e6])
def test_a_lease_ends_by_the_clock_of_the_server_alone(options, bucket, monkeypatch, skew):
    location = Location(f"{bucket}/s.zarr", options)
    note = {"token": "t", "host": "elsewhere", "pid": 1, "renewed": time.time() + skew}
    location.write(lock.KEY, json.dumps(note).encode())
    with pytest.raises(ir.StoreError, match="its lock ends in"), lock.writing(location):
        pass

    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.9)
    time.sleep(1.1)
    with lock.writing(location) as files:
        assert files.follows_unfinished_writer


def test_a_lease_is_renewed_but_never_taken_back(options, bucket, monkeypatch):
    location, theirs = Location(f"{bucket}/s.zarr", options), b'{"token": "theirs"}'
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.6)
    with lock.writing(location) as files:
        first = location.read(lock.KEY)
        wait_until(lambda: location.read(lock.KEY) != first)
        location.write(lock.KEY, theirs)
        time.sleep(0.3)
        with pytest.raises(ir.StoreError, match="has taken over"):
            files.write({"rmse/c/0": b"late"})
    assert (location.read(lock.KEY), location.read("rmse/c/0")) == (theirs, None)


def test_credentials_that_are_limited_to_a_prefix_suffice(client, options):
    bucket = new_bucket(options, "limited")
    admin(options).put(str(FORMAT_1), f"{bucket}/team/old.zarr", recursive=True)
    old = ir.open_store(f"{bucket}/team/old.zarr", storage_options=options)
    xr.testing.assert_identical(old.compute(scheduler="sync"), ir.open_store(FORMAT_1))
    found = run(SMALL, f"{bucket}/team/s.zarr", client, storage_options=options)
    assert_finished(found, computed(SMALL))
    with pytest.raises(ir.StoreError, match=r"cannot read.*PermissionError"):
        run(SMALL, f"{bucket}/others/s.zarr", client, storage_options=options)


@pytest.mark.slow
def test_a_server_without_conditional_writes_is_used_with_a_warning(client, options):
    url = f"{new_bucket(options, 'unconditional')}/s.zarr"
    with pytest.warns(UserWarning, match="has no conditional writes"):
        assert_finished(run(SMALL, url, client, storage_options=options), computed(SMALL))


START, OF_A, OF_B = ({**SMALL, "m": [2], "r": r} for r in ([5, 6], [4, 5, 6], [5, 6, 7]))
ANY_CHANGE = "(put|delete)_object .*"


def outlives_a_suspended_writer(client, options, moment, habit="plain", later=(OF_B,)):
    """False if the writer has no such moment."""
    url = f"{new_bucket(options, habit)}/s.zarr"
    before = run(START, url, client, storage_options=options)
    with suspended_run(OF_A, url, client.scheduler.address, options, moment) as wake:
        if wake is None:
            return False
        for spec in later:
            finished = run(spec, url, client, storage_options=options)
        assert wake() in (TAKEN_OVER, 0)
    after = xr.open_zarr(url, storage_options=options, chunks=None).load()
    assert_kept_bit_for_bit(before, after)
    assert_kept_bit_for_bit(finished, after)
    assert_done_cells_are_right(after, computed({**START, "r": after.r.values.tolist()}))
    return True


@pytest.mark.parametrize(
    "moment",
    [
        ("put_object rmse/[0-9].*", 0),
        pytest.param(("put_object zarr.json", 0), marks=pytest.mark.slow),
        pytest.param(("get_object rmse/c/.*", 0), marks=pytest.mark.slow),
        pytest.param(("put_object .*partial", 1), marks=pytest.mark.slow),
    ],
    ids=["new chunks", "commit", "old chunks", "trying the server"],
)
def test_a_suspended_writer_changes_no_finished_cell(client, options, moment):
    assert outlives_a_suspended_writer(client, options, moment)


@pytest.mark.slow
@pytest.mark.parametrize("habit", ["plain", "careless-delete"])
def test_a_late_deletion_spares_a_layout_that_has_the_old_names(client, options, habit):
    later = [{**START, "r": [5, 6, r]} for r in (7, 8, 9)]
    moment = ("(put|delete)_object rmse/c/.*", 0)
    assert outlives_a_suspended_writer(client, options, moment, habit, later)


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    ("later", "start"), [(OF_B, 0), (OF_A, 6)], ids=["other cells", "the same cells"]
)
def test_a_writer_may_be_suspended_anywhere(client, options, later, start):
    is_thorough = os.environ.get("IRDATA_EVERY_CRASH")
    for at in itertools.count() if is_thorough else itertools.count(start, 13):
        moment = ANY_CHANGE, at
        if not outlives_a_suspended_writer(client, options, moment, later=[later]):
            break
    assert at > 60


@pytest.mark.slow
def test_a_late_status_vouches_for_no_cell_of_a_corrected_function(client, options):
    url, moment = f"{new_bucket(options)}/s.zarr", ("put_object status/c/.*", 1)
    first = {**START, "functions": {"f": "x"}}
    with suspended_run(first, url, client.scheduler.address, options, moment) as wake:
        corrected = load_spec({**START, "functions": {"f": "y"}})
        with opened_for_writing(corrected, Location(url, options), retry_failed=False):
            assert wake() == TAKEN_OVER
    assert (ir.open_store(url, storage_options=options).status == PENDING).all()
