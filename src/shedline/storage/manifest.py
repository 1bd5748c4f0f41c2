"""``manifest.json``: what a result folder holds, and exactly what it was made from."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from shedline.domain.errors import InputError
from shedline.domain.notes import Note
from shedline.options.declaration import Command, Option, declared
from shedline.options.methods import split_adjustment
from shedline.sources.files import FileSource
from shedline.sources.named import each, expand
from shedline.sources.source import DataSource
from shedline.storage.tables import TableFile
from shedline.version import __version__

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
FROM_PYTHON = "<given from Python>"
"""Stands for a frame or an object, which a manifest cannot hold."""


@dataclass(frozen=True)
class Input:
    """One input: the option that named it, its absolute path (None for a frame), and its hash."""

    option: str
    path: str | None
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The record of a result.

    Attributes:
        command: The command that made it.
        settings: Every option that affects it.
        inputs: Every file and frame that was read.
        tables: Its tables, by name.
        summary: Its headline figures.
        notes: What was assumed or noticed.
        details: What later commands need besides, such as the wording of a statement.
        payments_sha256: The hash of the payments table as it was written, if there is one.
    """

    command: str
    product_version: str = __version__
    settings: Mapping[str, Any]
    inputs: Sequence[Input] = ()
    tables: Mapping[str, TableFile] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    payments_sha256: str | None = None

    def write(self, folder: Path, destination: Path) -> None:
        """Write the manifest into a folder that holds its tables and will move to `destination`."""
        tables = {
            name: {"file": table.path.name, "rows": table.rows, "columns": table.columns}
            for name, table in self.tables.items()
        }
        content = {"format_version": FORMAT_VERSION, **asdict(self), "tables": tables}
        content["payments_sha256"] = self._payments_now()
        text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False, default=str)
        # Inputs that travel inside the folder, as the demo's do, move with it.
        here, there = (json.dumps(str(f), ensure_ascii=False)[:-1] for f in (folder, destination))
        text = text.replace(here, there)
        (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")

    def check_payments(self, folder: Path) -> None:
        """Refuse payments that were changed, since money is about to be worked out from them."""
        if self.payments_sha256 not in (None, self._payments_now()):
            problem = "the payments table is missing or damaged, or was edited after it was written"
            cure = "Restore it, or run the command again; `shedline verify` names what differs"
            raise InputError(problem, str(folder), cure)

    def _payments_now(self) -> str | None:
        table = self.tables.get("payments")
        return FileSource(table.path).sha256() if table and table.path.is_file() else None

    @classmethod
    def read(cls, folder: Path, *, made_by: str | None = None) -> Self:
        """The manifest of a folder written by this or any earlier release, by a given command."""
        manifest = cls._parse(folder)
        if made_by not in (None, manifest.command):
            problem = f"this is a result of `{manifest.command}`"
            raise InputError(problem, str(folder), f"Name a folder that `{made_by}` wrote")
        return manifest

    @classmethod
    def _parse(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        if not path.is_file():
            problem = f"this is not a result folder: it has no {MANIFEST}"
            raise InputError(problem, str(folder), "Name a folder that --out made")
        with relying_on_manifest(folder):
            content = json.loads(path.read_text(encoding="utf-8-sig"))
            version = content.pop("format_version")
            if version <= FORMAT_VERSION:
                return cls(**content | _typed_parts(content, folder))
        problem = f"format_version is {version}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(problem, str(path), "Upgrade shedline")


@contextmanager
def relying_on_manifest(folder: Path) -> Iterator[None]:
    """Report a missing or mistyped entry of a folder's manifest as damage to that file."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        where, cure = str(folder / MANIFEST), "Restore it from a copy, or run the command again"
        raise InputError(f"the manifest is damaged ({error})", where, cure) from error


def recorded_settings(options: type, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that affect a result, as JSON values with absolute paths."""
    return {
        name: _recorded(settings[name], option)
        for name, (_, option) in declared(options).items()
        if option.affects_result
    }


def input_sources(options: type, settings: Mapping[str, Any]) -> Iterator[tuple[str, DataSource]]:
    """Each source that the settings name, with its option's name."""
    for name, (_, option) in declared(options).items():
        if option.affects_result and settings[name] is not None:
            for source in each(settings[name]):
                if option.name_or_path and isinstance(source, str):
                    source, _ = split_adjustment(source)
                if _is_input(source, option):
                    yield from ((name, item) for item in expand(source, name))


def input_files(options: type, settings: Mapping[str, Any]) -> list[Path]:
    """The inputs that are files on this machine."""
    return [source.path for _, source in input_sources(options, settings) if source.path]


def hashed(option: str, source: DataSource) -> Input:
    """An input's record."""
    return Input(option, _absolute(source.path) if source.path else None, source.sha256())


def fingerprint(command: Command, settings: Mapping[str, Any]) -> str:
    """What must be unchanged for a run to resume. Files count by their size and times."""
    recorded = recorded_settings(command.options, settings)
    facts: list[object] = [__version__, command.name, recorded, settings.get("batch_size")]
    for _, source in input_sources(command.options, settings):
        facts.append((source.path and _absolute(source.path), source.version()))
    for name, value in recorded.items():
        if FROM_PYTHON in str(value) and not declared(command.options)[name].option.path:
            facts.append(settings[name])
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _is_input(value: object, option: Option) -> bool:
    if option.name_or_path:
        is_file = isinstance(value, str | os.PathLike) and os.path.isfile(value)  # noqa: PTH113
        return is_file or isinstance(value, DataSource) or hasattr(value, "columns")
    return option.path


def _recorded(value: object, option: Option) -> object:
    if isinstance(value, list | tuple):
        return [_recorded(item, option) for item in value]
    if isinstance(value, str | os.PathLike):
        name, suffix = split_adjustment(str(value)) if option.name_or_path else (str(value), "")
        return _absolute(Path(name)) + suffix if _is_input(name, option) else str(value)
    return value if isinstance(value, int | float | None) else FROM_PYTHON


def _absolute(path: Path) -> str:
    return os.path.abspath(path.expanduser())  # noqa: PTH100 - keeps links as the user named them


def _typed_parts(content: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    return {
        **{name: dict(content[name]) for name in ("settings", "summary")},
        "inputs": [Input(**entry) for entry in content["inputs"]],
        "notes": [Note(**note) for note in content["notes"]],
        "tables": {
            name: TableFile(folder / Path(table["file"]).name, table["rows"], table["columns"])
            for name, table in content["tables"].items()
        },
    }
