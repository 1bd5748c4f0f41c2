"""A lively home on whose readings a test lays faults."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

import shedline
from tests.support.homes import evenings

DAYS, EVENT_DAY = 40, 30
"""From Monday 3 June 2024, so that the event is on Wednesday 3 July."""
EVENT = slice(34, 40)  # 17:00 to 20:00


def lively(scale=1.0, seed=0):
    """``[days, half hours]`` that vary, but are always 0.8 kWh in the event's hours.

    So every baseline is 4.8 kWh. The home uses half of that in the event, and earns 6.00.
    """
    kwh = np.random.default_rng(seed).uniform(0.2, 0.9, (DAYS, 48)).round(3)
    kwh[:, EVENT] = [0.7, 0.9, 0.6, 1.0, 0.75, 0.85]
    kwh[EVENT_DAY, EVENT] /= 2
    return kwh * scale


def table(kwh, meter="a", **columns):
    first = datetime(2024, 6, 3, tzinfo=UTC)
    stamps = [first + n * timedelta(minutes=30) for n in range(kwh.size)]
    rows = {"meter_id": meter, "timestamp": stamps, "kwh": kwh.ravel()}
    rows |= {name: values.ravel() for name, values in columns.items()}
    return pl.DataFrame(rows, nan_to_null=True).drop_nulls("kwh")


def settle(meters, **options):
    terms = {"events": evenings("2024-07-03", event_id="E"), "method": "high5of10", "rate": 2.5}
    meters = table(meters) if isinstance(meters, np.ndarray) else meters
    return shedline.settle(meters, **terms | {"tz": "UTC", "holidays": "NERC"} | options)
