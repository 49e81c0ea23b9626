"""Where the work runs: processes on this machine or a Dask cluster, each behind a standard executor."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from pidspace.errors import InputError
from pidspace.version import __version__

_MOST_PROCESSES = 61 if os.name == "nt" else 1024
_CONNECT_SECONDS = 10


class Workers(NamedTuple):
    executor: Executor
    size: int
    deaths: tuple[type[BaseException], ...] = (BrokenExecutor,)
    """What a future raises when its worker died."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the processes fill the cores already
    context, count = multiprocessing.get_context("spawn"), min(count, _MOST_PROCESSES)
    watched, held = context.Pipe(duplex=False)
    with watched, _Pool(count, context, _follow_parent, (watched,)) as pool, held:
        yield Workers(pool, count)


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """A process started here inherits the mask, so Ctrl-C cannot hit it while it imports."""
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(fn, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(pipe: Any) -> None:
    """End the moment the parent closes its end of the pipe, which a killed parent does too."""

    def watch() -> None:
        wait([pipe])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_workers(address: str, say: Callable[[str], None]) -> Iterator[Workers]:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "pidspace[dask]"') from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # its failures reach us as exceptions
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each transport has errors of its own
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address, and that it runs."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            say(f"The cluster at {address} has no workers yet. Waiting for one.")
        yield Workers(client.get_executor(pure=False), max(threads, 16), (distributed.KilledWorker,))


def same_version(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
    """Run the work, unless this worker has another pidspace than the one that sent it."""
    if version != __version__:
        raise InputError(f"a worker has pidspace {__version__}, not {version}")
    return work(*arguments)
