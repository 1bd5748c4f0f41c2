"""Columns of raw cells as text and as numbers."""

import polars as pl

from shedline.domain.errors import InputError
from shedline.readers.tabular.tables import RawTable

MISSING = r"(?i)^(|n/?a|n\.a\.|nan|null|none|nil|m|missing|[-–—?*.]+|#.*|[+-]?inf(inity)?)$"
# Each matches the numbers that can only have that decimal mark.
_POINT = (
    r"^[+-]?(\d*\.(\d{1,2}|\d{4,})|(0?|\d{4,})\.\d+|[\d,]+,\d{3}\.\d*|\d+(,\d{3}){2,})$|\.\d+[eE]"
)
_COMMA = (
    r"^[+-]?(\d*,(\d{1,2}|\d{4,})|(0?|\d{4,}),\d+|[\d.]+\.\d{3},\d*|\d+(\.\d{3}){2,})$|,\d+[eE]"
)


def clean_ids(ids: pl.Series) -> pl.Series:
    """Text without padding, in one Unicode form; null where blank."""
    return ids.str.strip_chars().str.strip_chars("\0\ufeff").str.normalize("NFC").replace("", None)


def widened(numbers: pl.Series) -> pl.Series:
    """Floats as 64-bit ones. The float32 nearest to 0.1 becomes 0.1, and not 0.10000000149."""
    wide = numbers.cast(pl.Float64)
    for decimals in (6, 4, 3) if numbers.dtype == pl.Float32 else ():
        short = wide.round(decimals)
        wide = short.zip_with(short.cast(pl.Float32) == numbers, wide)
    return wide


def as_text(table: RawTable, cells: pl.Series) -> pl.Series:
    """Ids and labels without padding or a spreadsheet's apostrophe; null where blank."""
    if cells.dtype.is_float():
        cells = cells.fill_nan(None)
        # pandas turns whole numbers into floats as soon as one is missing.
        cells = cells.cast(pl.Int64, strict=False) if (cells == cells.round()).all() else cells
    cells = as_strings(table, cells)
    distinct = cells.unique().drop_nulls()
    if not distinct.str.contains(r"[^A-Za-z0-9_-]|^$").any():
        return cells  # nothing below could change these
    clean = clean_ids(distinct)
    if table.document.kind != "typed":
        clean = _as_first_typed(table, cells, distinct, clean)
    if guess := table.document.doubtful_encoding:
        problem = f"the file is not UTF-8, and {{}} is only a guess (as {guess})"
        cure = "Name its code page with --encoding, or save it as UTF-8"
        table.refuse(cells.str.contains(r"[^\x00-\x7f]"), cells, problem, cure)
    clean = clean.replace("", None)
    return cells if clean.equals(distinct) else cells.replace(distinct, clean)


def _as_first_typed(
    table: RawTable, cells: pl.Series, distinct: pl.Series, ids: pl.Series
) -> pl.Series:
    """Undo what a spreadsheet or pandas does to ids, or refuse where digits are lost."""
    ids = ids.str.replace(r'^="([^"]*)"$', "$1").str.strip_prefix("'")
    if len(rounded := distinct.filter(ids.str.contains(r"^\d[.,]\d+E\+\d\d$"))):
        cure = "Export the file again, with this column formatted as text"
        table.refuse(
            cells.is_in(rounded.implode()), cells, "a spreadsheet has rounded the id {}", cure
        )
    if len(ids) and ids.str.contains(r"^\d+\.0$").all():
        table.log.say("ids_as_floats", "Ids such as 12.0 were read as 12", table.name)
        return ids.str.strip_suffix(".0")
    return ids


def as_strings(table: RawTable, cells: pl.Series) -> pl.Series:
    """Cells of any plain type as text."""
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        problem = f"column {cells.name!r} holds {cells.dtype} values"
        raise InputError(problem, table.name, "Give it plain text, numbers or times") from None


def without_unit(cells: pl.Series, unit: str | None) -> pl.Series:
    """Cells such as ``0.5 kWh`` without that unit. Any other unit stays, and is refused."""
    if not unit or cells.dtype != pl.String or not cells.head(50).str.contains("(?i)w").any():
        return cells
    return cells.str.replace(rf"(?i)(\d)\s*{unit}\s*$", "$1")


def as_numbers(table: RawTable, cells: pl.Series) -> pl.Series:
    """Finite numbers; null where a cell is blank or says that it is missing."""
    if cells.dtype.is_float() or cells.dtype.is_integer():
        numbers = widened(cells)
    else:
        text = as_strings(table, cells)
        numbers = text.cast(pl.Float64, strict=False)
        by_comma = table.options.get("decimal") == "comma" and table.document.kind == "text"
        if by_comma or numbers.null_count() > text.null_count():
            numbers = _spelled_numbers(table, text)
    finite = numbers.is_finite()
    return numbers if finite.all() else numbers.set(~finite.fill_null(True), None)


def _spelled_numbers(table: RawTable, text: pl.Series) -> pl.Series:
    distinct = text.unique().drop_nulls()
    bare = distinct.str.normalize("NFKC").str.replace("−", "-", literal=True)
    bare = bare.str.replace_all(r"""^[\s'"]+|[\s"]+$|\s*[$£€¥]\s*""", "")
    bare = bare.str.replace_all(r"(\d)[ '’](\d{3})", "$1$2")
    bare = bare.str.replace(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", "-$1$2")  # accountants' negatives
    mark, group = (",", r"\.") if _has_decimal_comma(table, text, distinct, bare) else (".", ",")
    grouped = bare.str.contains(rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+([{mark}]\d*)?$")
    plain = bare.str.replace_all(group, "").zip_with(grouped, bare.str.replace(group, "?"))
    numbers = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    bad = distinct.filter(numbers.is_null() & ~bare.str.contains(MISSING))
    cure = "Correct it, or leave the cell empty if it is missing"
    table.refuse(text.is_in(bad.implode()), text, "{} is not a number like the others", cure)
    return text.replace_strict(distinct, numbers, default=None, return_dtype=pl.Float64)


def _has_decimal_comma(
    table: RawTable, text: pl.Series, distinct: pl.Series, bare: pl.Series
) -> bool:
    """Decide from the whole column, and only then by ``--decimal``."""
    points, commas = bare.str.contains(_POINT).sum(), bare.str.contains(_COMMA).sum()
    if points or commas:
        comma = commas > points
    elif given := table.options.get("decimal"):
        comma = given == "comma"
    else:
        table.refuse(
            text.is_in(distinct.filter(bare.str.contains(r"^[+-]?\d+,\d{3}$")).implode()),
            text,
            "the comma in {} could mark decimals or thousands",
            "Pass --decimal comma or --decimal point",
        )
        comma = False
    if comma:
        table.log.say("decimal_comma", "Numbers have a decimal comma", table.name)
    return comma
