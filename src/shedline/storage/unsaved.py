"""A result that was given no ``--out``: kept in a temporary folder, with all that saving needs."""

import shutil
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from shedline.domain.errors import InputError
from shedline.storage.manifest import MANIFEST, Manifest

MAY_BE_SAVED = ContextVar("may_be_saved", default=False)
_SCRATCHES: "weakref.WeakSet[Scratch]" = weakref.WeakSet()
_KEPT: "set[Scratch]" = set()


@contextmanager
def saving_later(possible: bool) -> Iterator[None]:
    """Say whether a result without ``--out`` may yet be saved, and so must hash its inputs."""
    token = MAY_BE_SAVED.set(possible)
    try:
        yield
    finally:
        MAY_BE_SAVED.reset(token)


class Scratch:
    """A folder that goes when the last result that reads from it is dropped, or at exit."""

    def __init__(self) -> None:
        self.path = Path(mkdtemp(prefix="shedline-")).resolve()
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        _SCRATCHES.add(self)

    def keep(self) -> None:
        """Keep it until exit, since something that cannot be tracked now reads from it."""
        _KEPT.add(self)

    def __getstate__(self) -> dict[str, Any]:
        self.keep()
        return vars(self)


@dataclass(frozen=True, eq=False)
class Unsaved:
    """What a run knew and has not written.

    Attributes:
        folder: Holds its tables, as Parquet, and any other files.
        manifest: Its record, with the inputs as the run found them. None for a single file.
        input_files: What saving must not replace.
        render: Makes its report, if it has one.
        workers: Keeps open the threads that `render` needs, until the result is dropped.
    """

    folder: Path
    manifest: Manifest | None
    input_files: Sequence[Path]
    render: Callable[[], str] | None
    workers: object = None

    @cached_property
    def report(self) -> str | None:
        return self.render() if self.render else None

    def readable(self) -> Path:
        """The folder or file, as commands that read a result expect it."""
        if self.manifest is None:
            (file,) = self.folder.iterdir()
            return file
        if not (self.folder / MANIFEST).exists():
            self.manifest.write(self.folder, self.folder)
        return self.folder

    def __getstate__(self) -> dict[str, Any]:
        # A result can be pickled, and the function that draws its report cannot.
        return {**vars(self), "render": self.render and _left_behind, "workers": None}


def with_unsaved_inputs(manifest: Manifest, folder: Path) -> Manifest:
    """Copy any unsaved result that was an input into `folder`, which can then be verified."""
    temporary = {scratch.path for scratch in list(_SCRATCHES)}
    for name, value in manifest.settings.items():
        for place, item in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(item, str) and temporary.intersection(Path(item).parents):
                source, copy = Path(item), folder / "inputs" / f"{name}{place or ''}"
                if source.is_dir():
                    shutil.copytree(source, copy)
                else:
                    copy.mkdir(parents=True)
                    copy = Path(shutil.copy(source, copy))
                manifest = inputs_moved(manifest, source, copy)
    return manifest


def inputs_moved(manifest: Manifest, old: Path, new: Path) -> Manifest:
    """The manifest, with the inputs at or under `old` named as under `new`."""

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        inside = isinstance(value, str) and Path(value).is_relative_to(old)
        return str(new / Path(value).relative_to(old)) if inside else value

    return replace(
        manifest,
        settings={name: moved(value) for name, value in manifest.settings.items()},
        inputs=[replace(entry, path=moved(entry.path)) for entry in manifest.inputs],
    )


def _left_behind() -> str:
    problem = "an unsaved result loses its report when it is pickled or copied"
    raise InputError(problem, cure="Call its report() or save() first")
