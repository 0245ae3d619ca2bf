"""Clusters on the loopback interface."""

import os
import signal
import socket
import sys

import numpy as np
import psutil
import pytest

import fleetmc
from fleetmc.sim.parallel.cluster import ClusterWorkers
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation


@pytest.fixture(scope="module")
def cluster():
    with ClusterWorkers("local:2", threads=2) as workers:
        yield workers


def test_a_local_cluster_listens_on_loopback_only(cluster):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for member in family for each in member.net_connections("tcp")]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize("name, units", [("fleet", 30_000), ("workshop", None)])
def test_joining_a_cluster_gives_the_local_result(cluster, name, units):
    address = cluster._client.scheduler.address
    remote, local = (fleetmc.run(name, units=units, cluster=where) for where in (address, None))
    assert (remote.states, remote.measures) == (local.states, local.measures)
    assert np.array_equal(remote.curve.share, local.curve.share)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_killing_a_worker_changes_no_bit(cluster):
    simulation = Simulation(fleetmc.load("fleet", {"run.units": 1e6}))
    victims = list(cluster._client.run(os.getpid).values())

    def kill_all_once(tallies):
        while victims:
            os.kill(victims.pop(), signal.SIGKILL)

    remote = simulation.tally(cluster, advanced=kill_all_once)
    with Workers(1) as workers:
        assert np.array_equal(remote.sums, simulation.tally(workers).sums)
    assert not victims


def test_bad_clusters_are_refused(cli, monkeypatch):
    cli("classical", "--cluster", "local:0").refused("local:0")
    monkeypatch.setattr("fleetmc.sim.parallel.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        cli("classical", "--cluster", address).refused(address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli("classical", "--cluster", "local:2").refused("pip install", "[cluster]")
