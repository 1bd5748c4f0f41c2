"""Bias, fleet error and coverage on peak days. Name methods to run only those."""

import sys

import polars as pl

import shedline
from benchmarks.measure import print_table
from benchmarks.panels import DATA

PANELS = {
    "Sydney": ("sydney", "Australia/Sydney"),
    "London": ("london", "Europe/London"),
    "Northwest": ("pacific-northwest", "America/Los_Angeles"),
}
_METHODS = ("ensemble", "gp", "towt", "gbm", "gp:paper=true", "ema", "high5of10/high2of3")


def main() -> None:
    headings = [cell for name in PANELS for cell in (f"{name}: bias", "Error", "Covered")]
    rows = [
        [f"`{method}`", *(cell for place in PANELS.values() for cell in scores(method, *place))]
        for method in sys.argv[1:] or _METHODS
    ]
    print_table(["Method", *headings], rows)


def scores(method: str, place: str, zone: str) -> list[str]:
    """The bias; the RMSE of the fleet's total in an event, over its mean; and homes' coverage."""
    folder = DATA / place
    if not folder.is_dir():
        raise SystemExit(f"This needs meters.parquet, weather.csv and peak.csv in {folder}")
    result = shedline.baseline(
        folder / "meters.parquet",
        events=folder / "peak.csv",
        weather=folder / "weather.csv",
        tz=zone,
        interval="1h",
        checks=False,
        method=method,
        intervals=True,
    )
    rows = result["intervals"].filter(status="ok")
    actual = pl.col("actual_kwh")
    fleet = rows.group_by("event_id").agg(pl.col("baseline_kwh", "actual_kwh").sum())
    error = pl.col("baseline_kwh") - actual
    bias, fleet_error = fleet.select(
        bias=error.sum() / actual.sum(), error=(error**2).mean().sqrt() / actual.mean()
    ).row(0)
    covered = rows.select(actual.is_between("lower_kwh", "upper_kwh").mean()).item()
    return [f"{bias:+.1%}", f"{fleet_error:.0%}", f"{covered:.1%}"]


if __name__ == "__main__":
    main()
