"""`shedline verify`."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, Unpack

import polars as pl

from shedline.api.steps.settings import implements, resolve
from shedline.domain.errors import InputError, unknown
from shedline.domain.notes import Note, counted
from shedline.options.catalogue import COMMANDS
from shedline.options.declaration import Command, PathLike, declared
from shedline.options.running import RunOptions
from shedline.options.verify import VERIFY, VerifyOptions
from shedline.sources.files import FileSource
from shedline.storage import differences
from shedline.storage.differences import Difference
from shedline.storage.manifest import FROM_PYTHON, MANIFEST, Manifest, hashed, input_sources
from shedline.storage.result import Result
from shedline.version import __version__


@implements(VERIFY)
def verify(folder: PathLike | None = None, /, **options: Unpack[VerifyOptions]) -> Result:
    """Recompute a stored result from its manifest, and name any input or figure that has changed.

    Returns:
        The table ``differences``, and in the summary whether the result ``passed``.
    """
    settings = resolve(VerifyOptions, options, folder=folder)
    folder = Path(settings["folder"] or "")
    places = [Path(place) for place in (settings["inputs"], folder, folder.parent) if place]
    manifest = _relocated(Manifest.read(folder), places)
    commands = {command.name: command for command in COMMANDS}
    if (command := commands.get(manifest.command)) is None:
        raise unknown("command", str(manifest.command), commands, where=str(folder / MANIFEST))
    if unrecorded := [
        name for name, value in manifest.settings.items() if FROM_PYTHON in str(value)
    ]:
        problem = f"{unrecorded[0]} was given from Python, so the result cannot be recomputed"
        raise InputError(problem, str(folder), "Make results that will be audited from files")
    running = {
        k: v
        for k, v in settings.items()
        if k in declared(RunOptions) and k in declared(command.options)
    }
    found = _differences(command, manifest, running)
    notes = []
    if manifest.product_version != __version__:
        text = f"It was made by shedline {manifest.product_version}, and this is {__version__}."
        notes.append(Note("other_version", text, warning=bool(found)))
    verdict = (
        f"{counted(len(found), 'difference')} found."
        if found
        else "Every input and figure is as stored."
    )
    table = pl.DataFrame(found, dict.fromkeys(Difference._fields, pl.String), orient="row")
    return Result(
        summary={"text": verdict, "passed": not found}, notes=notes, _tables={"differences": table}
    )


def _differences(command: Command, manifest: Manifest, running: dict[str, Any]) -> list[Difference]:
    paths = [Path(entry.path or "") for entry in manifest.inputs]
    present = [hashed("", FileSource(path)) for path in paths if path.is_file()]
    found = list(differences.input_differences(manifest.inputs, present))
    try:
        # The manifest holds every setting, so the programme file has nothing to add.
        given = {**manifest.settings, **running, "programme": None}
        sources = input_sources(command.options, resolve(command.options, given))
        added = [hashed(option, source) for option, source in sources if source.path not in paths]
        found += differences.input_differences([], added)
        module = import_module(f"shedline.api.{command.function}")
        again: Result = getattr(module, command.function)(**given)
    except InputError as error:
        return [*found, Difference("run", "it cannot be recomputed", "", str(error))]
    found += differences.summary_differences(manifest.summary, again.summary)
    for name, table in manifest.tables.items():
        rows = again.scan(name) if name in again.tables else pl.LazyFrame()
        found += differences.table_differences(table, rows)
    # A later release may add tables and columns; the same release makes only what it made before.
    if manifest.product_version == __version__:
        columns = {name: again.scan(name).collect_schema().names() for name in again.tables}
        found += differences.unlisted(manifest.tables, columns)
    return found


def _relocated(manifest: Manifest, places: Sequence[Path]) -> Manifest:
    """The manifest, with inputs that have moved looked for under these folders."""

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return [moved(item) for item in value]
        if not (isinstance(value, str) and Path(value).is_absolute()) or _exists(Path(value)):
            return value
        parts = Path(value).parts
        guesses = (p.resolve().joinpath(*parts[n:]) for n in range(1, len(parts)) for p in places)
        return str(next(filter(_exists, guesses), value))

    return replace(
        manifest,
        settings={name: moved(value) for name, value in manifest.settings.items()},
        inputs=[replace(entry, path=moved(entry.path)) for entry in manifest.inputs],
    )


def _exists(path: Path) -> bool:
    """Whether a file, a folder or any match of a glob is there."""
    root = Path(path.anchor)
    return path.exists() or any(root.glob(str(path.relative_to(root))))
