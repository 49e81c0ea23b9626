"""Keep generated Python on disk. The cache is disposable, and no fault in it reaches the caller."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MOST_BYTES = 8_000_000
_PREFIX = "evaluator-"


def toolchain_fingerprint(sources: Iterable[Path]) -> str:
    """A hash of all the code that shapes generated source: the caller's, this package's, SymPy's release."""
    files = [*sources, *sorted(Path(__file__).parent.glob("*.py"))]
    if (sympy := find_spec("sympy")) and sympy.origin:
        files.append(Path(sympy.origin).with_name("release.py"))
    return _digest("".join(file.read_text(encoding="utf-8") for file in files if file.exists()))


def cached_function(
    folder: Path | None, key: str, name: str, generate: Callable[[], str]
) -> Callable[..., Any]:
    """The function `name` of the source stored under `key`, which is generated if need be."""
    path = folder / f"{_PREFIX}{_digest(key)[:32]}.py" if folder else None
    source = _read(path, key) if path else None
    if source is None:
        source = generate()
        if path:
            with suppress(OSError):
                _write(path, _seal(key, source) + source)
            with suppress(OSError):
                _evict(path.parent)
    namespace: dict[str, Callable[..., Any]] = {}
    exec(compile(source, str(path or name), "exec"), namespace)
    return namespace[name]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _seal(key: str, source: str) -> str:
    return f"# {_digest(key + source)}\n"


def _read(path: Path, key: str) -> str | None:
    try:
        with path.open(encoding="utf-8") as file:
            # The entry is run as code, so one that another user placed is never trusted.
            if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
                return None
            seal, source = file.readline(100), file.read(MOST_BYTES)
    except (OSError, UnicodeError):
        return None
    if seal != _seal(key, source):
        return None
    with suppress(OSError):
        path.touch()  # the least recently used entries go first
    return source


def _write(path: Path, text: str) -> None:
    """Readers see the whole entry or none, so processes need no lock."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, temporary = tempfile.mkstemp(dir=path.parent, prefix=_PREFIX, suffix=".tmp")
    try:
        with open(handle, "w", encoding="utf-8") as file:
            file.write(text)
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)


def _evict(folder: Path) -> None:
    """Another process may remove any entry at any moment."""
    entries, total = [], 0
    for path in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            entries += [(path.stat(), path)] * (path.suffix in (".py", ".tmp"))
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        total += status.st_size
        if total > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
