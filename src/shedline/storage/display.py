"""How a result and its report show themselves in a notebook. All text in them is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from shedline.domain.notes import Note, counted
from shedline.domain.wording import heading
from shedline.options.declaration import PathLike
from shedline.options.keywords import Keywords
from shedline.storage.figures import figure
from shedline.storage.saving import save_page

_LEFT = 'style="text-align:left;padding:2px 16px 2px 0;vertical-align:top"'


@dataclass(frozen=True, repr=False)
class Report:
    """A result's report. A notebook shows it as the last value of a cell.

    Attributes:
        html: The whole page, which needs no other file.
    """

    html: str

    def save(self, path: PathLike, overwrite: bool = False) -> Path:
        """Write the page to an ``.html`` file, and return its path."""
        target = Path(path).expanduser()
        with Keywords(given=[path], renamed={"out": "path"}).in_errors():
            save_page(self.html, target, overwrite)
        return target

    def __repr__(self) -> str:
        return f"<shedline.Report: {counted(len(self.html), 'character')} of HTML>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and the notebook's apart.
        return (
            f'<iframe title="Report" sandbox srcdoc="{escape(self.html)}" '
            'style="width:100%;height:720px;border:1px solid #8884"></iframe>'
        )


def result_html(
    summary: Mapping[str, Any],
    shapes: Mapping[str, tuple[int, Sequence[str]]],
    notes: Sequence[Note],
    path: Path | None,
) -> str:
    """A result's warnings, figures, tables (by their rows and columns) and other notes."""
    respell = Keywords().respell
    figures = [(heading(name), figure(name, v)) for name, v in summary.items() if name != "text"]
    tables = [(n, f"{rows:,}", ", ".join(names)) for n, (rows, names) in shapes.items()]
    others = [f"<li>{escape(respell(note.text))}</li>" for note in notes if not note.warning]
    parts = [f"<p><b>shedline.Result</b> {escape(f'at {path}' if path else '(not saved)')}</p>"]
    if "text" in summary:
        parts.append(f'<pre style="white-space:pre-wrap">{escape(str(summary["text"]))}</pre>')
    parts += [f"<p><b>Warning:</b> {escape(respell(n.text))}</p>" for n in notes if n.warning]
    parts += [_grid(("Figure", "Value"), figures), _grid(("Table", "Rows", "Columns"), tables)]
    if others:
        title = counted(len(others), "note")
        parts.append(f"<details><summary>{title}</summary><ul>{''.join(others)}</ul></details>")
    return f"<div>{''.join(parts)}</div>"


def _grid(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{escape(text)}</{tag}>' for text in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    head = f'<table style="margin-bottom:1em"><thead>{line("th", titles)}</thead>'
    return f"{head}<tbody>{body}</tbody></table>" if rows else ""
