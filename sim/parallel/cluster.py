"""Running tasks on a Dask cluster."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from types import TracebackType
from typing import Any

from fleetmc.sim.errors import InputError
from fleetmc.sim.parallel.workers import Done, Shared, Task, Workers, in_order
from fleetmc.sim.version import STREAM_VERSION, VERSION

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 600


def open_workers(threads: int | None = None, cluster: str | None = None) -> Workers:
    """Threads, or a Dask cluster given as an address or as `local:N`."""
    return Workers(threads) if cluster is None else ClusterWorkers(cluster, threads)


class ClusterWorkers(Workers):
    """Tasks are pure, so Dask can repeat those of a lost worker and the result stays the same."""

    task_scale = 10

    def __init__(self, cluster: str, threads: int | None = None) -> None:
        super().__init__(threads)
        try:
            import distributed
        except ImportError:
            problem = "clusters need Dask; in the fleetmc checkout, run: pip install '.[cluster]'"
            raise InputError(problem, "--cluster") from None
        with ExitStack() as stack:
            target: Any = cluster
            if cluster.startswith("local:") or cluster == "local":
                target = stack.enter_context(_local_cluster(cluster, self.threads))
            try:
                client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError):
                problem = f"no Dask scheduler answers at {cluster!r}"
                fix = "give its address, such as tcp://HOST:8786, or local:N"
                raise InputError(f"{problem}; {fix}", "--cluster") from None
            stack.callback(client.close)
            self._client = client
            self._check_workers()
            self._stack = stack.pop_all()

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            problem = f"no worker joined within {_WORKER_WAIT_SECONDS} s; start some"
            raise InputError(problem, "--cluster") from None

        def installed() -> tuple[str, int] | None:
            try:
                from fleetmc.sim import version
            except ImportError:
                return None
            return version.VERSION, version.STREAM_VERSION

        for worker, found in self._client.run(installed).items():
            if tuple(found or ()) != (VERSION, STREAM_VERSION):
                problem = f"worker {worker} has fleetmc {found[0] if found else 'missing'}"
                raise InputError(f"{problem}; install {VERSION} there", "--cluster")

    @property
    def width(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        super().__exit__(kind, error, trace)
        self._stack.close()

    def map(
        self, function: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task]
    ) -> Iterator[Done]:
        client = self._client
        # Sent as a task and not scattered, so that it outlives the worker that holds it.
        sent = client.submit(_Sealed(shared).open, pure=False)
        ahead = 4 * max(self.width, 4)

        def submit(task: Task) -> Any:
            return client.submit(_call, function, sent, _Sealed(task), pure=False)

        return in_order(submit, tasks, ahead)


class _Sealed:
    """Hides a value from Dask, which would look inside tuples and lists for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> "_Sealed":
        return self


def _call(function: Callable[[Any, Any], Any], shared: _Sealed, task: _Sealed) -> Any:
    return function(shared.value, task.value)


def _local_cluster(cluster: str, threads: int) -> Any:
    import distributed

    count = cluster.partition(":")[2]
    if not (count.isdecimal() and 1 <= int(count) <= 1024):
        problem = f"{cluster!r} is not allowed; give 1 to 1024 workers, as in local:4"
        raise InputError(problem, "--cluster")
    return distributed.LocalCluster(
        n_workers=int(count),
        threads_per_worker=max(1, threads // int(count)),
        host="127.0.0.1",
        # With None, the status pages would listen on every interface.
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )
