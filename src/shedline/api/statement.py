"""`shedline statement`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, Unpack

import polars as pl

from shedline.api.steps.settings import implements, resolve
from shedline.domain.errors import InputError, unknown
from shedline.options.declaration import PathLike
from shedline.options.statement import STATEMENT, StatementOptions
from shedline.report.auction.statement import notice_page, statement_page
from shedline.report.page import Page
from shedline.report.settlement.statement import Statement
from shedline.storage.draft import drafting
from shedline.storage.file_names import safe_file_name
from shedline.storage.manifest import Manifest, relying_on_manifest
from shedline.storage.result import Result, collect_stored
from shedline.storage.saving import PAGE_SUFFIXES

_IDS_SEARCHED_FOR_A_SUGGESTION = 20_000


class _Kind(NamedTuple):
    """Where one command's folder lists its homes, and the page that each is shown."""

    key: str
    table: str
    outcome: str
    page: Callable[[Manifest, Mapping[str, pl.DataFrame]], Page]


_KINDS = {
    "settle": _Kind("meter_id", "payments", "payment", lambda *stored: Statement(*stored).page()),
    "auction settle": _Kind("agent_id", "payments", "payment", statement_page),
    "auction clear": _Kind("agent_id", "notices", "called", notice_page),
}


@implements(STATEMENT)
def statement(
    folder: PathLike | None = None,
    home: str | int | None = None,
    /,
    **options: Unpack[StatementOptions],
) -> Result:
    """Write the page that shows one home how its payment was reached.

    For an auction that has only been cleared, the page is the agent's notice. Only the folder is
    read, so the inputs need not be at hand.
    """
    settings = resolve(StatementOptions, options, folder=folder, home=home)
    folder, home_id = Path(settings["folder"] or ""), str(settings["home"])
    manifest = Manifest.read(folder)
    if manifest.command not in _KINDS:
        cure = "Name a folder that `settle`, `auction clear` or `auction settle` wrote"
        raise InputError(f"this is a result of `{manifest.command}`", str(folder), cure)
    manifest.check_tables(folder, "payments")
    kind = _KINDS[manifest.command]
    with relying_on_manifest(folder):
        rows = _rows_of(home_id, manifest, kind, folder)
        page = kind.page(manifest, rows)
    settings["out"] = settings["out"] or f"statement-{safe_file_name(home_id)}.html"
    with drafting(STATEMENT, settings, file_suffixes=PAGE_SUFFIXES) as draft:
        draft.write_text("statement.html", page.render())
        return draft.publish({kind.key: home_id, kind.outcome: rows[kind.table][kind.outcome][0]})


def _rows_of(
    home_id: str, manifest: Manifest, kind: _Kind, folder: Path
) -> dict[str, pl.DataFrame]:
    rows = {
        name: collect_stored(table.scan().filter(pl.col(kind.key) == home_id), str(table.path))
        for name, table in manifest.tables.items()
        if kind.key in table.columns
    }
    if rows[kind.table].is_empty():
        ids = manifest.tables[kind.table].scan().head(_IDS_SEARCHED_FOR_A_SUGGESTION).collect()
        see = f"Take one from the {kind.key} column of the {kind.table} table"
        noun = kind.key.removesuffix("_id")
        raise unknown(noun, home_id, ids[kind.key], where=str(folder), see=see)
    return rows
