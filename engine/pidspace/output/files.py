"""Write a file whole or not at all."""

import os
import secrets
from pathlib import Path

from pidspace.errors import InputError

FilePath = str | os.PathLike[str]
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def write_atomically(path: FilePath, content: bytes | str) -> None:
    # A link is followed, so that the file behind it is the one replaced.
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".pidspace-{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is no ordinary file. Give the name of a file to write.")
        with temporary.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check the folder and its permissions."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()
