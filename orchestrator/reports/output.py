"""Writing a file whole or not at all."""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path

from orchestrator.errors import UserError


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which then takes the place of `path`."""
    draft = path.parent / f".{uuid.uuid4().hex}.new"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise UserError(f"{path}: cannot be written ({error.strerror or error}); choose another --out.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def page_path(out: Path, name: str) -> Path:
    """`out` is a folder or a page. Any other file is refused, so that a slip cannot overwrite it."""
    if out.suffix.lower() in (".html", ".htm"):
        return out
    if out.is_dir() or not (out.suffix or out.exists()):
        return out / name
    raise UserError(f"--out {out}: name a folder, or a file that ends in .html.")
