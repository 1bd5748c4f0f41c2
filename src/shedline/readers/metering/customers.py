"""Meters of different customers that go by the same id."""

import polars as pl

from shedline.domain.note_log import NoteLog


def customers_in(rows: pl.DataFrame) -> pl.DataFrame:
    """Each distinct ``meter_id`` and ``customer``."""
    return rows.select("meter_id", "customer").drop_nulls().unique()


def shared_ids(customers: pl.DataFrame, log: NoteLog) -> pl.Series:
    """The ids that more than one of these customers has."""
    shared = customers.unique().filter(pl.len().over("meter_id") > 1).sort("meter_id", "customer")
    text = "Meters that share an id with another customer's, and so are named customer/id"
    first = "meter '{1}/{0}'".format(*shared.row(0)) if shared.height else None
    log.count("shared_ids", text, shared.height, first, warning=True)
    return shared["meter_id"].unique()


def told_apart(rows: pl.DataFrame, shared: pl.Series) -> pl.DataFrame:
    """The rows without their ``customer``, which goes before any of the `shared` ids."""
    if len(shared):
        clashes = pl.col("meter_id").is_in(shared.implode()) & pl.col("customer").is_not_null()
        longer = pl.concat_str("customer", "meter_id", separator="/")
        rows = rows.with_columns(meter_id=pl.when(clashes).then(longer).otherwise("meter_id"))
    return rows.drop("customer")
