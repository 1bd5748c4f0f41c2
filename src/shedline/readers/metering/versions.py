"""Readings that their source has since replaced."""

import numpy as np
import polars as pl

from shedline.readers.metering.duplicates import MergeTally, sort_keys

_MINUTE, _VERSION = pl.col("minute"), pl.col("version")


def latest_only(rows: pl.DataFrame, tally: MergeTally) -> pl.DataFrame:
    """Leave out each reading that a later version covers, even at another interval.

    A row with no version neither replaces nor is replaced.
    """
    if "version" not in rows.columns:
        return rows
    channel = [key for key in ("meter", "export", "circuit") if key in rows.columns]
    place = np.sort(sort_keys(rows, channel), kind="stable")
    if (place[1:] > place[:-1]).all():
        return rows.drop("version")
    replaced = pl.repeat(False, rows.height, eager=True)
    for (minutes,), own in rows.filter(_VERSION > 0).group_by("stated_minutes"):
        slot = _MINUTE // max(minutes, 1)
        newest = own.group_by(*channel, slot).agg(newest=_VERSION.max())
        covered = rows.select(*channel, slot, _VERSION).join(
            newest, [*channel, "minute"], how="left", nulls_equal=True, maintain_order="left"
        )
        replaced |= covered["version"].is_between(0, covered["newest"], "none").fill_null(False)
    old = rows.filter(replaced)
    tally.count("superseded", "Readings replaced by a later version of themselves", old)
    np.add.at(tally.duplicates, old["meter"].to_numpy(), 1)
    return rows.filter(~replaced).drop("version")
