"""Finding the files that a stored result was made from, by their hashes, wherever they are now."""

import os
import re
import shutil
import tarfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any

from shedline.domain.errors import InputError
from shedline.files import limits
from shedline.storage.manifest import Input, sha256_of
from shedline.storage.staging import link_or_copy


class InputFinder:
    """Looks where a file was; at the same path from folders around the result; then by hash.

    Args:
        result: The result's folder.
        archive: A folder, zip or tar file in which the user says to look.
        scratch: A folder in which to unpack that, and to lay the inputs out.
    """

    def __init__(self, result: Path, archive: Path | None, scratch: Path) -> None:
        if archive is not None and not archive.exists():
            raise InputError("no such file or folder", str(archive), "Check the name")
        self._archive, self._scratch = archive, scratch
        given = [archive] if archive and archive.is_dir() else []
        self._roots = [*given, result.resolve(), *result.resolve().parents, Path.cwd()]
        self.sha256 = cache(sha256_of)
        self._by_hash = cache(self._hashes_in)

    def find(self, entry: Input) -> Path | None:
        """A file with the input's content or, failing that, the one that stands in its place."""
        in_its_place = None
        for path in self._in_its_place(_recorded(entry.path or "")):
            if self.sha256(path) == entry.sha256:
                return path
            in_its_place = in_its_place or path
        beside = (in_its_place or Path(entry.path or "")).parent
        for place in (self._archive, beside):
            if place and (same := self._by_hash(place).get(entry.sha256)):
                return same
        return in_its_place

    def laid_out(
        self, found: Mapping[Input, Path | None], settings: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Settings that name these files alone, under the names that they had.

        Names matter, as a file's may be its meter's id and a folder's may be a column.
        """
        used: set[Path] = set()
        for entry, path in found.items():
            copy = self._under_scratch(entry.path or "")
            if path is None or copy.exists():
                continue
            copy.parent.mkdir(parents=True, exist_ok=True)
            # Readers take two links to one file for one input.
            if (path := path.resolve()) in used or not _linked(path, copy):
                link_or_copy(path, copy)
            used.add(path)

        def moved(value: Any) -> Any:
            if isinstance(value, list):
                return [moved(item) for item in value]
            is_path = isinstance(value, str) and _recorded(value).is_absolute()
            return str(self._under_scratch(value)) if is_path else value

        named = {entry.option for entry in found}
        return {name: moved(value) if name in named else value for name, value in settings.items()}

    def as_recorded(self, message: str) -> str:
        """A message about laid-out inputs, with the paths that the manifest has for them."""
        return message.replace(str(self._scratch / "inputs"), "")

    def shown(self, path: Path) -> Path | None:
        """Where a user would look for a file that was found."""
        return self._archive if path.is_relative_to(self._scratch) else path

    def _under_scratch(self, recorded: str) -> Path:
        parts = (part for part in _recorded(recorded).parts[1:] if part != "..")
        return self._scratch.joinpath("inputs", *parts)

    def _in_its_place(self, recorded: PurePath) -> Iterator[Path]:
        tails = [recorded.parts[start:] for start in range(1, len(recorded.parts))]
        guesses = (root.joinpath(*tail) for tail in tails for root in self._roots)
        return filter(_is_file, (Path(recorded), *guesses))

    def _hashes_in(self, place: Path) -> dict[str, Path]:
        files: Iterable[Path] = place.glob("*")
        if place == self._archive:
            files = [place, *self._unpacked] if place.is_file() else place.rglob("*")
        return {self.sha256(file): file for file in files if _is_file(file)}

    @cached_property
    def _unpacked(self) -> Sequence[Path]:
        """The archive's members, each under a number: only their content is of interest."""
        assert self._archive is not None
        files, room = list[Path](), limits.unpacked_bytes(self._archive.stat().st_size)
        try:
            for size, content in _members(self._archive):
                if (room := room - size) < 0:
                    raise InputError("it is too large to unpack", str(self._archive), _UNPACK)
                files.append(self._scratch / f"member-{len(files)}")
                with content, files[-1].open("wb") as copy:
                    shutil.copyfileobj(content, copy)
        except (zipfile.BadZipFile, tarfile.TarError, EOFError, RuntimeError) as error:
            raise InputError(
                f"it cannot be unpacked ({error})", str(self._archive), _UNPACK
            ) from None
        return files


_UNPACK = "Unpack it, and give that folder as --inputs"


def _members(archive: Path) -> Iterator[tuple[int, Any]]:
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            yield from ((m.file_size, zipped.open(m)) for m in zipped.infolist() if not m.is_dir())
    elif tarfile.is_tarfile(archive):
        with tarfile.open(archive) as tarred:
            yield from ((m.size, tarred.extractfile(m)) for m in tarred if m.isfile())


def _recorded(path: str) -> PurePath:
    """A path as the machine that wrote the manifest spelt it."""
    return PureWindowsPath(path) if re.match(r"[A-Za-z]:[\\/]|\\\\", path) else PurePosixPath(path)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file() and os.access(path, os.R_OK)
    except (OSError, ValueError):
        return False


def _linked(source: Path, link: Path) -> bool:
    try:
        link.symlink_to(source)
    except OSError:
        return False
    return True
