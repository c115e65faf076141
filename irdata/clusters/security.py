"""TLS settings, checked before anything starts: Dask finds their faults late, or waits."""

import contextlib
import os
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distributed import Security

from irdata.clusters.errors import ClusterError
from irdata.specs.errors import SpecError, describe, refuse_unknown_keys

ROLES = ("client", "scheduler", "worker")
_PARTS = ("cert", "key")
_FILES = ("tls_ca_file", *(f"tls_{role}_{part}" for role in ROLES for part in _PARTS))
_KEYS = (*_FILES, "tls_cert", "tls_key", "tls_ciphers", "require_encryption")

SecurityLike = Security | Mapping[str, Any] | bool


def load_security(given: SecurityLike | None, folder: Path = Path()) -> Security | None:
    """Paths count from `folder`. `tls_cert` and `tls_key` serve each role without its own."""
    if given is None or given is False:
        return None
    if isinstance(given, Security):
        return given
    if given is True:
        try:
            return Security.temporary()
        except ImportError:
            raise ClusterError("security: true needs the package cryptography") from None
    if not isinstance(given, Mapping):
        raise SpecError("security: give true, or the files tls_ca_file, tls_cert and tls_key")
    fields = {str(key).replace("-", "_"): value for key, value in given.items()}
    refuse_unknown_keys("security: ", fields, _KEYS)
    for part in _PARTS:
        if shared := fields.pop(f"tls_{part}", None):
            fields = {f"tls_{role}_{part}": shared for role in ROLES} | fields
    for key in _FILES:
        if fields.get(key) and not is_in_memory(str(fields[key])):
            fields[key] = str((folder / os.path.expanduser(str(fields[key]))).absolute())
    return Security(**{"require_encryption": True, **fields})


def is_in_memory(certificate: str) -> bool:
    """Dask takes the text of a file wherever it takes its path."""
    return "\n" in certificate


def check_role(security: Security, role: str) -> None:
    files = security.get_tls_config_for_role(role)
    if not (files["ca_file"] and files["cert"]):
        lacking = f"the {role}'s certificate" if files["ca_file"] else "the CA's certificate"
        raise ClusterError(
            f"TLS needs {lacking}; give --tls-ca-file, --tls-cert and --tls-key, or the same as "
            "`security`, or set distributed.comm.tls in Dask's configuration"
        )
    paths = [str(files[key]) for key in ("ca_file", *_PARTS) if files[key]]
    paths = [path for path in paths if not is_in_memory(path)]
    for path in paths:
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise ClusterError(f"TLS: cannot read {path}: {error.strerror}") from None
        if b"BEGIN ENCRYPTED" in content or b"4,ENCRYPTED" in content:
            raise ClusterError(f"TLS: {path} has a passphrase, which Dask cannot give; remove it")
    try:
        security.get_connection_args(role)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"TLS: cannot use the {role}'s files {', '.join(dict.fromkeys(paths))} "
            f"({describe(error)}); they must be in PEM form, and the key that of the certificate"
        ) from None


def check_cluster(security: Security) -> None:
    """Each role must be able to greet the scheduler. This tries it in memory."""
    for role in ROLES:
        check_role(security, role)
    for role in ("client", "worker"):
        there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
        ends = (
            security.get_connection_args(role)["ssl_context"].wrap_bio(back, there),
            security.get_listen_args("scheduler")["ssl_context"].wrap_bio(there, back, True),
        )
        try:
            for end in ends * 3:
                with contextlib.suppress(ssl.SSLWantReadError):
                    end.do_handshake()
        except ssl.SSLError as error:
            raise ClusterError(
                f"TLS: the {role} and the scheduler refuse each other ({describe(error)}); "
                "their certificates must be current, and signed by the CA of tls_ca_file"
            ) from None
