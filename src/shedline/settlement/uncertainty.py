"""How a home's uncertainty falls as its events add up: Weng, Yu and Rajagopal, section IV.

The standard deviation of a sum over D events grows as √D and the sum as D, so the relative
uncertainty falls until errors that persist stop it.
"""

from collections.abc import Iterable

import numpy as np
import polars as pl

from shedline.domain.arrays import Floats
from shedline.domain.sums import Sums
from shedline.settlement.ledger import Ledger


def error_correlation(ledgers: Iterable[Ledger]) -> Floats:
    """ρ, the correlation between a home's errors in any two events, as known after each event.

    It is measured on ordinary days: ρ = Σ ((Σ z)² − Σ z²) / Σ (n − 1) Σ z², over homes, where z is
    an error in standard deviations.
    """
    sums = Sums()
    for ledger in ledgers:
        sd = ledger.known_sd_kwh
        z = (ledger.stand_in_error_kwh / np.where(sd > 0, sd, np.inf)).clip(-5, 5)
        squares, count = np.cumsum(z**2, axis=1), np.cumsum(ledger.settled, axis=1)
        sums += Sums.over_meters(cross=z.cumsum(axis=1) ** 2 - squares, most=(count - 1) * squares)
    return (sums["cross"] / np.where(sums["most"] > 0, sums["most"], np.inf)).clip(0, 1)


def accumulated_sd(sd_kwh: Floats, correlation: Floats | float) -> Floats:
    """√((1 − ρ) Σ σ² + ρ (Σ σ)²) after each event, from ``[meters, events]`` σ."""
    independent, together = np.cumsum(sd_kwh**2, axis=1), np.cumsum(sd_kwh, axis=1) ** 2
    return np.sqrt((1 - correlation) * independent + correlation * together)


def relative_uncertainty(ledger: Ledger, correlation: Floats, first: int = 0) -> Floats:
    """The accumulated standard deviation over the accumulated baseline, from event `first` on."""
    size = np.abs(ledger.baseline_kwh[:, first:]).cumsum(axis=1)
    sd = accumulated_sd(ledger.known_sd_kwh[:, first:], correlation[first:])
    return sd / np.where(size > 0, size, np.nan)


def uncertainty_trace(ledger: Ledger, correlation: float) -> pl.DataFrame:
    """Each home's uncertainty after each settled event, and the error of as many ordinary days."""
    size = np.abs(ledger.baseline_kwh).cumsum(axis=1)
    at = ledger.settled & (size > 0)
    uncertainty = relative_uncertainty(ledger, np.full(size.shape[1], correlation))
    return pl.DataFrame(
        {
            "meter_id": pl.Series(ledger.meter_ids, dtype=pl.String).gather(np.nonzero(at)[0]),
            "events": ledger.settled.cumsum(axis=1)[at],
            "uncertainty_share": uncertainty[at].round(6),
            "error_share": (np.abs(ledger.stand_in_error_kwh.cumsum(axis=1))[at] / size[at]).round(
                6
            ),
        }
    )


def events_to_reach(tolerance: float, variation: Floats, correlation: float) -> Floats:
    """The least D with c² (1 + (D − 1) ρ) / D ≤ tolerance², or NaN if there is none.

    c is one event's standard deviation over its baseline.
    """
    room = tolerance**2 - correlation * variation**2
    events = (1 - correlation) * variation**2 / np.where(room > 0, room, np.nan)
    return np.ceil(events.round(9)).clip(min=1)
