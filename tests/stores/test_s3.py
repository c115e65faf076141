"""Stores on S3, against a moto server on loopback."""

import json
import signal
import subprocess
import sys
import time
import uuid

import fsspec
import pytest
import xarray as xr
from moto.server import ThreadedMotoServer
from scratch_clusters import background
from sweeping import SMALL, WIDER, assert_finished, assert_kept_bit_for_bit, computed, run

import irdata as ir
from irdata.stores import lock
from irdata.stores.location import Location


@pytest.fixture(scope="module")
def options():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        port = server.get_host_and_port()[1]
        yield {"endpoint_url": f"http://127.0.0.1:{port}", "key": "test", "secret": "test"}
        server.stop()


@pytest.fixture
def bucket(options):
    name = uuid.uuid4().hex
    fsspec.filesystem("s3", **options).mkdir(name)
    return f"s3://{name}"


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
from irdata.sweeps import lock, location
with lock.writing(location.Location(sys.argv[1], json.loads(sys.argv[2]))):
    print("held", flush=True)
    input()
"""


def test_a_live_writer_holds_the_store_and_a_dead_one_does_not(client, options, bucket):
    url, pipes = f"{bucket}/s.zarr", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with background([sys.executable, "-c", HOLDER, url, json.dumps(options)], **pipes) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(ir.StoreError, match=f"another run is writing.*process {holder.pid}"):
            run(SMALL, url, client, storage_options=options)
        holder.send_signal(signal.SIGKILL)
        holder.wait()
    assert_finished(run(SMALL, url, client, storage_options=options), computed(SMALL))


def test_the_lease_of_another_machine_ends_by_itself_and_its_loss_is_noticed(options, bucket):
    location = Location(f"{bucket}/s.zarr", options)

    def leave_note(age):
        note = {"token": "t", "host": "elsewhere", "pid": 1, "renewed": time.time() - age}
        location.write(lock.KEY, json.dumps(note).encode())

    leave_note(0)
    with pytest.raises(ir.StoreError, match="its lock ends in"), lock.writing(location):
        pass
    leave_note(lock.LEASE_SECONDS + 1)
    with lock.writing(location) as confirm:
        leave_note(0)
        with pytest.raises(ir.StoreError, match="has taken over"):
            confirm()
