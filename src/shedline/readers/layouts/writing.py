"""Layouts as the text of a TOML file, with a comment on each question that is still open."""

import json
import textwrap
from collections.abc import Iterator, Sequence

from pydantic import BaseModel

from shedline.readers.layouts.layout import FORMAT_VERSION, OPEN, Layout

_CHOICES = {
    "flow": '"import" (use), "export" (sent to the grid), "net", or "skip" if it is no reading',
    "shape": '"long" if the columns are of one home, or "column-per-meter"',
    "stamps": '"start" or "end" of the interval',
    "unit": '"kWh", "Wh", "MWh", "kW", "W" or "MW"',
    "cumulative": "true for a register's running totals, false for use in each interval",
    "sign": "1 if the numbers are right as they stand, -1 to turn them round",
    "multiplier": "what to multiply the readings by; 1 if that has been done",
    "clock": 'the zone that the stamps follow, such as "UTC" or "Europe/Paris"',
    "date": "the column of dates or stamps, or three columns: year, month and day",
    "date_order": '"day-first" or "month-first"',
}
_WIDTH = 100


def layout_text(layouts: Sequence[Layout], remarks: Sequence[str] = ()) -> str:
    """A file that `read_layouts` reads as these, once nothing in it is open."""
    lines = [line for remark in remarks for line in _comment(remark)]
    lines.append(f"format_version = {FORMAT_VERSION}")
    for layout in layouts:
        lines += ["", "[[table]]", *_lines(layout, without=("readings", "rows", "marks"))]
        for reading in layout.readings:
            keys = _lines(reading, without=("columns",))
            lines += ["", "[[table.readings]]", f"columns = {_value(reading.columns)}", *keys]
        for label, meaning in layout.rows.items():
            lines += ["", f"[table.rows.{_value(label)}]", *_lines(meaning)]
        if layout.marks:
            marks = (f"{_value(mark)} = {_value(fault)}" for mark, fault in layout.marks.items())
            lines += ["", "[table.marks]", *marks]
    return "\n".join(lines) + "\n"


def _lines(keys: BaseModel, without: Sequence[str] = ()) -> Iterator[str]:
    for key, value in keys:
        if key in without or value == type(keys).model_fields[key].default:
            continue
        if value in (OPEN, (OPEN,)):
            yield from _comment(f"Open: {_CHOICES[key]}")
        yield f"{key} = {_value(value[0] if key in ('date', 'time') and not value[1:] else value)}"


def _value(value: object) -> str:
    """JSON's strings, numbers and booleans are TOML's too."""
    if not isinstance(value, tuple | list):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    items = list(map(_value, value))
    if len(short := f"[{', '.join(items)}]") < _WIDTH - 20:
        return short
    return "[\n" + "".join(f"  {item},\n" for item in items) + "]"


def _comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="# ")
