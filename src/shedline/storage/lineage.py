"""How stored settlements follow one another through ``--previous``."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

from shedline.domain.errors import InputError
from shedline.sources.files import FileSource
from shedline.storage.manifest import MANIFEST, Manifest, input_files


def chain(folder: Path) -> Iterator[tuple[Path, Manifest]]:
    """A result, and then each earlier one that it rests on, as far as they can be found."""
    seen: set[Path] = set()
    found: Path | None = folder
    while found is not None and found.resolve() not in seen and (manifest := _read(found)):
        seen.add(found.resolve())
        yield found, manifest
        found = _before(found, manifest)


def successors(folder: Path, *near: Path) -> Iterator[tuple[Path, Manifest]]:
    """The results that name `folder` as their previous, among those beside it or beside `near`."""
    own = _hash(folder)
    parents = dict.fromkeys(place.resolve().parent for place in (folder, *near))
    for other in (other for parent in parents for other in _folders(parent)):
        if (manifest := _read(other)) and _previous_hash(manifest) == own:
            yield other, manifest


def _before(folder: Path, manifest: Manifest) -> Path | None:
    """Where it was or, if the project has moved or the result was renamed, beside this one."""
    if not isinstance(named := manifest.settings.get("previous"), str):
        return None
    beside = folder.resolve().parent
    likely = [Path(named), beside / PureWindowsPath(named).name]
    wanted = _previous_hash(manifest)
    same = (other for other in (*likely, *_folders(beside)) if wanted and _hash(other) == wanted)
    return next(same, None) or next(filter(_hash, likely), None)


def _previous_hash(manifest: Manifest) -> str | None:
    entries = [e for e in manifest.inputs if e.option == "previous" and e.path]
    manifests = (e for e in entries if PureWindowsPath(e.path or "").name == MANIFEST)
    top = min(manifests, key=lambda entry: len(entry.path or ""), default=None)
    return top.sha256 if top else None


def _hash(folder: Path) -> str | None:
    with suppress(OSError):
        if (folder / MANIFEST).is_file():
            return FileSource(folder / MANIFEST).sha256()
    return None


def _read(folder: Path) -> Manifest | None:
    with suppress(InputError, OSError):
        return Manifest.read(folder)
    return None


def _folders(parent: Path) -> list[Path]:
    with suppress(OSError), os.scandir(parent) as entries:
        return sorted(Path(entry.path) for entry in entries if entry.is_dir())
    return []


def protected_files(options: type, settings: Mapping[str, Any]) -> list[Path]:
    """What a run's output must not replace: its inputs, and the results that those rest on."""
    earlier = chain(Path(settings["previous"])) if settings.get("previous") else ()
    return [*input_files(options, settings), *(folder / MANIFEST for folder, _ in earlier)]
