"""Feed tasks to an executor a few at a time, and outlive a task that kills its worker."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import AbstractContextManager
from itertools import islice
from typing import Any, TypeVar

from pidspace.errors import InputError
from pidspace.fleet.workers import Workers, same_version
from pidspace.version import __version__

_Task = TypeVar("_Task")
_AHEAD = 8
"""Tasks in flight for each worker. Memory does not grow with the number that are still to come."""


def dispatch(
    work: Callable[[_Task], Any], tasks: Iterable[_Task], start: Callable[[], AbstractContextManager[Workers]]
) -> Generator[tuple[_Task, Any], None, None]:
    """Each task with its result, as they finish. The result is None if the task itself kills a worker.

    A death takes innocent tasks with it, so all that were in flight run again, one at a time.
    """
    fresh, suspects = iter(tasks), deque[_Task]()
    while True:
        with start() as workers:
            try:
                workers.executor.submit(same_version, __version__, int).result()
            except Exception as error:
                raise _lost(error) from None
            lost: list[_Task] = []
            while suspects and not lost:
                yield from _until_a_death(workers, work, iter([suspects.popleft()]), lost)
            if lost:
                yield lost[0], None
                continue
            yield from _until_a_death(workers, work, fresh, lost)
            if not lost:
                return
            suspects.extend(lost)


def _until_a_death(
    workers: Workers, work: Callable[[_Task], Any], tasks: Iterator[_Task], lost: list[_Task]
) -> Iterator[tuple[_Task, Any]]:
    flying: dict[Future[Any], _Task] = {}
    while True:
        for task in () if lost else islice(tasks, _AHEAD * workers.size - len(flying)):
            try:
                flying[workers.executor.submit(same_version, __version__, work, task)] = task
            except workers.deaths:
                lost.append(task)
            except Exception as error:
                raise _lost(error) from None
        if not flying:
            return
        for future in wait(flying, return_when=FIRST_COMPLETED).done:
            task = flying.pop(future)
            try:
                result = future.result()
            except workers.deaths:
                lost.append(task)
            except Exception as error:
                raise _lost(error) from None
            else:
                yield task, result


def _lost(error: BaseException) -> InputError:
    cause = (
        "the connection was lost" if isinstance(error, CancelledError) else f"{type(error).__name__}: {error}"
    )
    return InputError(
        f"The workers cannot go on ({cause:.200}). Check that they are running and have pidspace "
        f"{__version__}, then add --resume: finished rows are kept."
    )
