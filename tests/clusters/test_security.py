import pytest
import yaml
from distributed import LocalCluster, Security
from sweeping import SMALL, assert_finished, computed, read

from irdata.cli import main
from irdata.clusters import connection
from irdata.clusters.cluster_file import load_cluster
from irdata.clusters.security import load_security

OURS = {"tls_ca_file": "ours.crt", "tls_cert": "ours.crt", "tls_key": "ours.key"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    for name in "ours", "other":
        made = Security.temporary()
        (folder / f"{name}.crt").write_text(made.tls_ca_file)
        (folder / f"{name}.key").write_text(made.tls_client_key)
    (folder / "locked.key").write_text("-----BEGIN ENCRYPTED PRIVATE KEY-----\n")
    (folder / "spec.yaml").write_text(yaml.safe_dump(SMALL))
    return folder


@pytest.fixture(scope="module")
def address(folder):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, security=load_security(OURS, folder), **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def irdata(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def call(*arguments, **files):
        flags = [f"--{key.replace('_', '-')}={file}" for key, file in files.items() if file]
        common = ["run", "spec.yaml", "--store", str(tmp_path / "s.zarr"), "--quiet", "--no-page"]
        return main([*common, *arguments, *flags]), capsys.readouterr().err

    return call


def test_a_sweep_runs_over_tls(irdata, address, tmp_path):
    assert irdata("--scheduler", address.removeprefix("tls://"), **OURS) == (0, "")
    assert_finished(read(tmp_path / "s.zarr"), computed(SMALL))


@pytest.mark.parametrize(
    ("scheme", "change", "message"),
    [
        ("tls", dict.fromkeys(OURS), "TLS needs the CA's certificate; give --tls-ca-file"),
        ("tls", {"tls_cert": None}, "TLS needs the client's certificate"),
        ("tls", {"tls_key": "absent.key"}, "absent.key: No such file"),
        ("tls", {"tls_key": "other.key"}, "the key that of the certificate"),
        ("tls", {"tls_key": "locked.key"}, "has a passphrase"),
        ("tls", {"tls_ca_file": "spec.yaml"}, "PEM form"),
        ("tls", {"tls_ca_file": "other.crt"}, "one CA has signed"),
        ("tls", {"tls_cert": "other.crt", "tls_key": "other.key"}, "one CA has signed"),
        ("tcp", {}, "is plain TCP"),
        ("tcp", dict.fromkeys(OURS), "does not ask for TLS"),
    ],
)
def test_a_mistake_is_a_message(irdata, address, tmp_path, monkeypatch, scheme, change, message):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    status, err = irdata("--scheduler", address.replace("tls", scheme), **OURS | change)
    assert status == 2
    assert message in err.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_certificates_that_do_not_match_start_no_cluster(irdata, folder):
    security = OURS | {"tls_worker_cert": "other.crt", "tls_worker_key": "other.key"}
    cluster = {
        "kind": "local",
        "options": {"security": security, "dashboard_address": "127.0.0.1:0"},
    }
    (folder / "cluster.yaml").write_text(yaml.safe_dump(cluster))
    status, err = irdata("--cluster", "cluster.yaml")
    assert status == 2
    assert "the worker and the scheduler refuse each other" in err


def test_files_count_from_the_cluster_files_folder(folder):
    (folder / "c.yaml").write_text(yaml.safe_dump({"kind": "local", "options": {"security": OURS}}))
    assert load_cluster(folder / "c.yaml").security.tls_worker_key == str(folder / "ours.key")
