"""How well the checks on readings work: what they catch, and what they hold for nothing.

    python -m benchmarks.checks [faults] [untouched] [quebec]

Their cost in time is in `benchmarks.fleet`.
"""

import argparse
import warnings
from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

import shedline
from benchmarks.measure import print_table
from benchmarks.panels import DATA
from shedline.domain.arrays import Floats
from shedline.domain.calendar import Calendar

PLACES = {
    "london": ("Europe/London", 60),
    "sydney": ("Australia/Sydney", 30),
    "pacific-northwest": ("America/Los_Angeles", 60),
    "zurich": ("Europe/Zurich", 15),
}
USUAL = "high5of10/high2of3"
EVENTS, FAULTS_A_HOME, CUT = 12, 2, 0.2


class Homes:
    """A place's readings as an array, with weekly evening events in its last full weeks."""

    def __init__(self, place: str, events: int) -> None:
        self.tz, step = PLACES[place]
        rows = pl.read_parquet(DATA / place / "meters.parquet")
        stamp = pl.col("timestamp")
        spans = rows.group_by("meter_id").agg(first=stamp.min(), last=stamp.max())
        first, last = (spans[end].sort()[spans.height // 2] for end in ("first", "last"))
        first = max(first, last - timedelta(weeks=events + 6))
        rows = rows.filter(stamp.is_between(first, last))
        self.calendar = calendar = Calendar.covering(first, last, tz=self.tz, step_minutes=step)
        self.ids = rows["meter_id"].cast(pl.String).unique().sort()
        self.kwh = np.full((len(self.ids), calendar.n_intervals), np.nan)
        self.kwh[
            rows["meter_id"].cast(pl.String).cast(pl.Enum(self.ids)).to_physical().to_numpy(),
            ((rows["timestamp"] - calendar.start).dt.total_minutes() // step).to_numpy(),
        ] = rows["kwh"].cast(pl.Float64).round(4).to_numpy()
        self.days = np.flatnonzero(calendar.weekday[:-2] == 2)[3:][-events:]
        self.per_hour = 60 // step

    def settle(self, kwh: Floats, **options: Any) -> shedline.Result:
        meter, interval = np.nonzero(~np.isnan(kwh))
        rows = pl.DataFrame(
            {
                "meter_id": self.ids.gather(meter),
                "timestamp": self.calendar.timestamps(interval),
                "kwh": kwh[meter, interval],
            }
        )
        starts = [datetime.combine(self.calendar.date(day), time(17)) for day in self.days]
        events = pl.DataFrame({"start": starts}).with_columns(
            end=pl.col("start").dt.offset_by("3h")
        )
        return shedline.settle(
            rows, events=events, tz=self.tz, **{"method": USUAL, "rate": 3, **options}
        )

    def hours(self, day: int, first: float, stop: float) -> slice:
        start = self.calendar.day_start[day]
        return slice(start + round(first * self.per_hour), start + round(stop * self.per_hour))


def setting(
    value: Callable[[Floats], Any], days_before: int, first: float, stop: float
) -> Callable:
    """A fault that rewrites these hours, so many days before an event."""

    def lay(homes: Homes, kwh: Floats, day: int) -> None:
        hours = homes.hours(day - days_before, first, max(stop, first + 1 / homes.per_hour))
        kwh[hours] = value(kwh[hours])

    return lay


def frozen(homes: Homes, kwh: Floats, day: int) -> None:
    hours = homes.hours(day, 17, 20)
    kwh[hours.stop] += kwh[hours].sum()
    kwh[hours] = 0


def spike(homes: Homes, kwh: Floats, day: int) -> None:
    kwh[homes.hours(day - 1, 18, 19).start] = 10 * np.nanquantile(kwh, 0.99)


KINDS = {
    "Error code in the history": setting(lambda _: 99999, 1, 18, 18),
    "Spike of ten times the home's 99th percentile": spike,
    "Reading of -9999 in the event": setting(lambda _: -9999, 0, 18, 18),
    "Event day with its sign flipped": setting(np.negative, 0, 0, 24),
    "History day in Wh": setting(lambda kwh: kwh * 1000, 1, 0, 24),
    "Event day in MWh": setting(lambda kwh: kwh / 1000, 0, 0, 24),
    "Register swapped": setting(lambda kwh: kwh + 20_000, 2, 19, 19),
    "Register frozen for just the event": frozen,
    "Stuck at the night's lowest value": setting(np.min, 0, 3, 27),
    "Blackout from 14:00 to 22:00": setting(np.zeros_like, 0, 14, 22),
    "Dead for nine days": setting(np.zeros_like, 1, 0, 9 * 24),
}


def faults() -> None:
    """Each fault is laid twice over every home. The homes also cut a fifth in each event."""
    columns = []
    for place in PLACES:
        homes, column = Homes(place, EVENTS), []
        for day in homes.days:
            homes.kwh[:, homes.hours(day, 17, 20)] *= 1 - CUT
        due = homes.settle(homes.kwh)["payments"]["payment"]
        for lay in KINDS.values():
            kwh, random = homes.kwh.copy(), np.random.default_rng(0)
            for own in (own for own in kwh if not np.isnan(own).all()):
                for day in random.choice(homes.days, FAULTS_A_HOME, replace=False):
                    lay(homes, own, day)
            paid = (homes.settle(kwh, checks=on)["payments"]["payment"] for on in (True, False))
            on, off = ((each - due).clip(lower_bound=0).sum() / due.sum() for each in paid)
            column.append(f"{on:.1%} ({off:,.0%})")
        columns.append(column)
    print_table(["Fault", *map(str.title, PLACES)], list(zip(KINDS, *columns, strict=True)))


def untouched() -> None:
    """Meter-events held, of those with any use in the event or its baseline without checks."""
    rows = []
    for place in PLACES:
        homes, cells = Homes(place, 52), []
        plain = homes.settle(homes.kwh, checks=False)["events"]
        used = (plain["status"] == "ok") & (
            (plain["actual_kwh"] != 0) | (plain["baseline_kwh"] != 0)
        )
        off = homes.kwh.copy()
        for day in homes.days:
            off[:, homes.hours(day, 17, 20)] *= 0
        runs = ((homes.kwh, {}), (homes.kwh, {"adjust": "ratio"}), (off, {}))
        for kwh, options in runs:
            status = homes.settle(kwh, **options)["events"]["status"]
            cells.append(f"{(status.filter(used) == 'held').mean():.2%}")
        rows.append([place.title(), f"{used.sum():,}", *cells])
    print_table(["Homes", "Meter-events", "Held", "With an uncapped ratio", "Switched off"], rows)
    found = shedline.inspect(DATA / "zurich/meters.parquet", tz=PLACES["zurich"][0])["meters"]
    dead = found.filter(pl.col("zero") == pl.col("readings"))
    print(
        f"Zurich: {dead['faults'].str.contains('no_supply').sum()} of {dead.height} dead meters.\n"
    )


def quebec() -> None:
    """Real cuts, preheating and rebound, beside real spikes."""
    folder = DATA / "quebec"
    terms = {"tz": "America/Toronto", "method": USUAL, "rate": 0.5}
    result = shedline.settle(folder / "meters.parquet", events=folder / "events.csv", **terms)
    every = shedline.inspect(folder / "meters.parquet", tz=terms["tz"])["faults"]
    high = pl.read_parquet(folder / "meters.parquet").filter(pl.col("kwh") > 20).height
    print(
        f"Québec: {result.summary.get('status_held', 0)} of {result.summary['meter_events']} "
        f"meter-events held; {every.filter(pl.col('kwh') > 20).height} of the {high} readings over "
        f"20 kWh found, and {every.filter(pl.col('kwh') <= 20).height} others.\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["faults", "untouched", "quebec"])
    warnings.simplefilter("ignore", shedline.ShedlineWarning)
    for part in parser.parse_args().parts:
        {"faults": faults, "untouched": untouched, "quebec": quebec}[part]()
