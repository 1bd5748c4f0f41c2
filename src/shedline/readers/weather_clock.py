"""The clock of a weather table's stamps: as said, as the evidence shows, or else a stop."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from shedline.domain.arrays import Ints
from shedline.domain.errors import InputError
from shedline.readers.clock_hints import other_clock, standard_offset
from shedline.readers.daily_cycle import DailyCycle, daily_cycle
from shedline.readers.tabular import names
from shedline.readers.tabular.clocks import candidates, series_instants
from shedline.readers.tabular.stamps import Stamps
from shedline.readers.tabular.tables import RawTable
from shedline.readers.zone_places import place_of

_USUAL_PEAK_HOURS = (11.9, 18.5)
_MOST_LAG_HOURS = 2.25
_MOST_FIRM_LAG_HOURS = 1.4
_DECISIVE_HOURS = 2.0


@dataclass(frozen=True, eq=False)
class WeatherClock:
    """Places a table's stamps in UTC.

    Attributes:
        table: Where the rows are.
        stamps: Each row's stamp, none of them null.
        series: Each row's ``value`` in °C, and its ``station``, which may be null.
    """

    table: RawTable
    stamps: Stamps
    series: pl.DataFrame

    @property
    def tz(self) -> str:
        return self.table.options.get("tz") or "UTC"

    def following(self, zone: str) -> pl.Series:
        """UTC seconds, if the stamps that have no offset follow this zone."""
        cure = "Pass --weather-tz {} if they keep standard time, or else --weather-tz UTC"
        return series_instants(self.table, self.stamps, zone, self.series, cure=cure)

    def seconds(self, columns: Sequence[str], *, usually_utc: bool = False) -> pl.Series:
        """UTC seconds. `columns` hold the stamps, which are local unless the source says not."""
        said = self.table.options.get("weather_tz")
        if zone := said or next(filter(None, map(names.clock_in, columns)), None):
            return self.following(zone)
        if not self.stamps.offset.has_nulls():
            return self.following("UTC")
        if hint := other_clock(self.table, self.stamps, columns, self.tz):
            margin = 0.0 if hint.stamps is None else self._margin(hint.stamps.offset.to_numpy())
            if hint.stamps is not None and (hint.binding or margin >= _DECISIVE_HOURS):
                self._say(f"follow the file's {hint.words!r}")
                return hint.stamps.wall - hint.stamps.offset
            if margin > -_DECISIVE_HOURS:
                problem = f"the file mentions {hint.words[:40]!r}, which is not the local clock"
                raise self._doubt(problem)
        return self.following(self._local_or_utc(usually_utc))

    def _local_or_utc(self, usually_utc: bool) -> str:
        old, new = self._candidates
        if (old == self.stamps.wall.to_numpy()).all():
            return self.tz
        margin = self._margin(np.zeros(1, np.int64))
        # Stamps in the hour that clocks skip, and in the next, keep one offset all year.
        unbroken = np.isin(old[old > new], old[old == new]).any()
        if margin >= _DECISIVE_HOURS and (usually_utc or unbroken) and self._fits_utc:
            self._say("are in UTC, as the time of the daily peak shows")
            return "UTC"
        if usually_utc and margin > -_DECISIVE_HOURS:
            raise self._doubt("this source gives UTC or local time on request, and does not say")
        if self._cycle and self._fits_utc and self._is_suspect(self._cycle, margin):
            minutes = round(self._cycle.peak_hour * 6) * 10 % 1440
            raise self._doubt(
                f"read in {self.tz}, days would be warmest at about {minutes // 60:02}:"
                f"{minutes % 60:02}, so the stamps look like UTC"
            )
        # Within an hour or so of UTC, stations differ by as much as the two clocks do.
        leans = bool(self._cycle and self._cycle.firm and margin >= 0.5 and self._fits_utc)
        text = f"The weather's stamps were read in {self.tz}; --weather-tz names another clock"
        self.table.log.say("weather_clock", text, self.table.name, warning=leans)
        return self.tz

    def _is_suspect(self, cycle: DailyCycle, margin: float) -> bool:
        if not cycle.firm:
            early, late = _USUAL_PEAK_HOURS
            return margin >= 1 and not early <= cycle.peak_hour <= late
        old, new = self._candidates
        repeated = old[old < new]
        never_repeats = len(repeated) and len(repeated) == len(np.unique(repeated))
        late_or_early = abs(self._lag(self.stamps.wall.to_numpy() - old)) > _MOST_FIRM_LAG_HOURS
        return bool((margin >= 1 and late_or_early) or (margin >= 0.5 and never_repeats))

    def _margin(self, offsets: Ints) -> float:
        """How many hours nearer to its usual time these offsets put the peak than local ones do."""
        local = self.stamps.wall.to_numpy() - self._candidates[0]
        return abs(self._lag(local)) - abs(self._lag(offsets))

    def _lag(self, offsets: Ints) -> float:
        place = place_of(self.tz)
        east = place.longitude if place else standard_offset(self.tz, self.stamps.wall) / 240
        if self._cycle is None or not (place or east):  # UTC does not say where a station is
            return 0.0
        return self._cycle.lag(float(np.nanmean(offsets)) / 3600, east)

    @property
    def _fits_utc(self) -> bool:
        return abs(self._lag(np.zeros(1, np.int64))) <= _MOST_LAG_HOURS

    @cached_property
    def _candidates(self) -> tuple[Ints, Ints]:
        return candidates(self.stamps.wall.to_numpy(), self.tz)

    @cached_property
    def _cycle(self) -> DailyCycle | None:
        rows = self.series.with_columns(wall=self.stamps.wall)
        rows = rows.filter(pl.col("value").is_between(-90, 60))
        if rows.is_empty():
            return None
        fullest = max(rows.partition_by("station"), key=len)
        return daily_cycle(fullest["wall"].to_numpy(), fullest["value"].to_numpy())

    def _say(self, what: str) -> None:
        self.table.log.say("weather_clock", f"The weather's stamps {what}", self.table.name)

    def _doubt(self, problem: str) -> InputError:
        hours, rest = divmod(standard_offset(self.tz, self.stamps.wall), 3600)
        cure = f"Pass --weather-tz UTC, or {self.tz} for local time"
        if hours and not rest:
            cure += f", or Etc/GMT{-hours:+d} for standard time all year"
        return InputError(problem, self.table.name, cure)
