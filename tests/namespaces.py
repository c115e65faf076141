"""Hosts for tests: network namespaces joined to each other, and to nothing else."""

import contextlib
import os
import shutil
import signal
import subprocess
import uuid
from dataclasses import dataclass

import pytest


@dataclass(frozen=True)
class Host:
    name: str
    address: str

    def command(self, *words):
        return ["ip", "netns", "exec", self.name, *map(str, words)]

    def ip(self, arguments):
        subprocess.run(["ip", "-n", self.name, *arguments.split()], check=True)

    def cut_off(self):
        """As a pulled cable does: no peer is told."""
        self.ip("link set eth0 down")


@contextlib.contextmanager
def _namespace(name):
    made = subprocess.run(["ip", "netns", "add", name], capture_output=True, text=True)
    if made.returncode:
        pytest.skip(f"cannot make a network namespace: {made.stderr}")
    try:
        yield
    finally:
        for pid in subprocess.check_output(["ip", "netns", "pids", name]).split():
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)
        subprocess.run(["ip", "netns", "delete", name], check=True)


@contextlib.contextmanager
def network(count):
    """So many hosts on one switch. Whatever runs on them is killed at the end."""
    if not shutil.which("ip"):
        pytest.skip("needs `ip`, from iproute2")
    switch = Host(f"irdata-{uuid.uuid4().hex[:8]}", "")
    hosts = [Host(f"{switch.name}-{number}", f"192.0.2.{number + 1}") for number in range(count)]
    with contextlib.ExitStack() as stack:
        for host in (switch, *hosts):
            stack.enter_context(_namespace(host.name))
        switch.ip("link add switch up type bridge")
        for number, host in enumerate(hosts):
            switch.ip(f"link add port{number} type veth peer name eth0 netns {host.name}")
            switch.ip(f"link set port{number} master switch up")
            host.ip(f"address add {host.address}/24 dev eth0")
            host.ip("link set eth0 up")
            host.ip("link set lo up")
        yield hosts
