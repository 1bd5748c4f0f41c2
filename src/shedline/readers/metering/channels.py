"""From a meter's circuits and directions to one net reading for each interval."""

import numpy as np
import polars as pl

from shedline.readers.metering.duplicates import MergeTally, merged, sort_keys

_VALUE = pl.col("value")
_QUALITY = pl.selectors.by_name("quality", require_all=False)


def by_direction(rows: pl.DataFrame, tally: MergeTally) -> pl.DataFrame:
    """Add up the circuits of each direction, and merge what overlapping downloads repeat."""
    keys = ["meter", "export"] if "export" in rows.columns else ["meter"]
    net = ["net"] if "net" in rows.columns else []
    if "circuit" in rows.columns:
        rows = _circuits_added(rows, [*keys, *net], tally).drop("circuit")
    return merged(_net_or_directions(rows, tally) if net else rows, keys, tally)


def netted(rows: pl.DataFrame, tally: MergeTally) -> pl.DataFrame:
    """Rows with ``kwh``, and with ``import_kwh`` and ``export_kwh`` if any meter exports."""
    if "export" not in rows.columns:
        return rows.rename({"value": "kwh"})
    imports, exports = rows.filter(~pl.col("export")), rows.filter("export")
    imported = pl.col("meter").is_in(imports["meter"].unique().implode())
    only = exports.filter(~imported)
    text = "Meters with export but no import, whose kwh is minus their export"
    tally.count("export_only", text, only.unique("meter", maintain_order=True), warning=True)
    on = ["meter", "minute"]
    # Both are in order, so bisecting pairs them without a hash table of every reading.
    taken_at, sent_at = (sort_keys(side, ["meter"]) for side in (imports, exports))
    partner = np.searchsorted(taken_at, sent_at)
    paired = np.append(taken_at, -1)[partner] == sent_at
    text = "Intervals with export but no import, treated as missing"
    tally.count("import_missing", text, exports.filter(~paired, imported), warning=True)
    sent = np.full(imports.height, np.nan)
    sent[partner[paired]] = exports["value"].to_numpy()[paired]
    both = imports.rename({"value": "import_kwh"})
    both = both.with_columns(export_kwh=pl.Series(sent, nan_to_null=True))
    if "quality" in both.columns:
        quality = both["quality"].to_numpy().copy()
        np.maximum.at(quality, partner[paired], exports["quality"].to_numpy()[paired])
        both = both.with_columns(quality=pl.Series(quality))
    exporter = pl.col("meter").is_in(exports["meter"].unique().implode())
    text = "Intervals of exporting meters with no export reading, whose kwh is import alone"
    tally.count(
        "export_missing", text, both.filter(exporter, pl.col("export_kwh").is_null()), warning=True
    )
    if only.height:
        both = pl.concat([both, only.rename({"value": "export_kwh"})], how="diagonal").sort(on)
    taken, given = pl.col("import_kwh"), pl.col("export_kwh")
    net = pl.when(given.is_null()).then(taken).otherwise((taken.fill_null(0) - given).round(9))
    return both.with_columns(kwh=net).drop("export")


def export_as_positive(rows: pl.DataFrame, tally: MergeTally) -> pl.DataFrame:
    """Some files give export as negative numbers; subtracting those would add it to use."""
    if "export" not in rows.columns or not (rows["export"] & (rows["value"] < 0)).any():
        return rows
    negated = pl.col("export") & (_VALUE.max().over("file", "meter", "export") <= 0)
    tally.count(
        "export_negative",
        "Export given as negative numbers, turned positive",
        rows.filter(negated, _VALUE < 0),
    )
    return rows.with_columns(value=pl.when(negated).then(_VALUE.abs()).otherwise(_VALUE))


def _net_or_directions(rows: pl.DataFrame, tally: MergeTally) -> pl.DataFrame:
    """Import and export together make a net reading needless; export alone is already in it."""
    if "export" not in rows.columns:
        return rows.drop("net")
    net, export = pl.col("net"), pl.col("export")
    both = (export.any() & (~export & ~net).any()).over("meter", "minute")
    repeats = pl.when(both).then(net).otherwise(export & net.any().over("meter", "minute"))
    tally.count("repeated_series", "Readings that other series repeat", rows.filter(repeats))
    return rows.filter(~repeats).drop("net")


def _circuits_added(rows: pl.DataFrame, keys: list[str], tally: MergeTally) -> pl.DataFrame:
    """A circuit counts from its first reading to its last; a hole in it is a hole in the sum."""
    named = pl.col("circuit").is_not_null()
    spans = (
        rows.filter(named)
        .group_by(*keys, "circuit")
        .agg(first=pl.col("minute").min(), last=pl.col("minute").max())
    )
    spans = spans.filter(pl.len().over(keys) > 1)
    if spans.is_empty():
        return rows
    rows = merged(rows, [*keys, "circuit"], tally)
    several = rows.filter(named).join(spans, keys, how="semi", maintain_order="left")
    single = rows.join(
        spans.select(*keys, "circuit"), [*keys, "circuit"], how="anti", maintain_order="left"
    )
    sums = several.group_by(*keys, "minute", maintain_order=True).agg(
        _VALUE.sum().round(9),
        _QUALITY.max(),
        pl.col("file", "row", "length", "circuit").first(),
        present=pl.len(),
    )
    due = (
        sums.select(*keys, "minute")
        .join(spans, keys)
        .with_columns(due=pl.col("minute").is_between("first", "last"))
        .group_by(*keys, "minute")
        .agg(due=pl.col("due").sum(), circuits=pl.len())
    )
    sums = sums.join(due, [*keys, "minute"], maintain_order="left")
    whole = pl.col("present") == pl.col("due")
    text = "Intervals that lack one of a meter's circuits, treated as missing"
    tally.count("circuit_gaps", text, sums.filter(~whole), warning=True)
    text = "Intervals before or after one of a meter's circuits, summed over the others"
    tally.count("circuit_absent", text, sums.filter(whole, pl.col("due") < pl.col("circuits")))
    return pl.concat([single, sums.filter(whole).select(rows.columns)])
