"""How fast meter files are read: ``python -m benchmarks.reading [--nemreader PYTHON]``.

PYTHON is an interpreter that has nemreader installed. All the readings are generated.
"""

import argparse
import subprocess
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measure import Cost, of_call, print_table
from shedline.readers.meters import read_meters

ZONE = "Europe/London"
READINGS_A_METER = 10_000
STAMPS = {"with offsets": "%Y-%m-%dT%H:%M:%S%:z", "local": "%Y-%m-%d %H:%M:%S"}
TIME_NEMREADER = """
import sys, time, nemreader
costs = []
for _ in range(3):
    wall, cpu = time.perf_counter(), time.process_time()
    nemreader.read_nem_file(sys.argv[1])
    costs.append((time.perf_counter() - wall, time.process_time() - cpu))
print(*min(costs))
"""


def write_csv(path: Path, rows: int, stamp: str) -> None:
    """Half-hourly readings that cross the autumn clock change."""
    start = datetime(2023, 6, 1, tzinfo=UTC)
    end = start + timedelta(minutes=30 * (READINGS_A_METER - 1))
    times = pl.datetime_range(start, end, "30m", eager=True).dt.convert_time_zone(ZONE)
    meters = pl.DataFrame({"meter_id": [f"home-{n:05}" for n in range(rows // READINGS_A_METER)]})
    stamps = times.dt.strftime(stamp).to_frame("timestamp")
    kwh = np.random.default_rng(0).gamma(2, 0.15, rows).round(3)
    meters.join(stamps, how="cross", maintain_order="left_right").with_columns(kwh=kwh).write_csv(
        path
    )


def write_wide_and_long(wide: Path, long: Path, meters: int) -> None:
    """The same two weeks of hourly readings, with a column for each meter and with a row each."""
    start = datetime(2024, 1, 1, tzinfo=UTC)
    times = pl.datetime_range(start, start + timedelta(days=14), "1h", closed="left", eager=True)
    kwh = np.random.default_rng(0).gamma(2, 0.3, (len(times), meters)).round(3)
    table = pl.DataFrame(kwh, [f"home-{n:05}" for n in range(meters)])
    table.insert_column(0, times.dt.strftime(STAMPS["with offsets"]).alias("timestamp"))
    table.write_csv(wide)
    table.unpivot(index="timestamp", variable_name="meter_id", value_name="kwh").write_csv(long)


def write_nem12(path: Path, meters: int) -> None:
    """A year of five-minute import and export for each meter."""
    random = np.random.default_rng(0)
    lines = ["100,NEM12,202401010000,FROM,TO"]
    for meter in range(meters):
        for suffix in ("E1", "B1"):
            lines.append(f"200,NMI{meter:07},E1B1,{suffix},{suffix},,1,kWh,5,")
            for day, kwh in enumerate(random.gamma(2, 0.03, (365, 288)).round(3).tolist()):
                values = ",".join(map(str, kwh))
                lines.append(f"300,{date(2023, 1, 1) + timedelta(day):%Y%m%d},{values},A,,,,")
    path.write_text("\n".join([*lines, "900\n"]))


def ours(path: Path) -> Cost:
    return of_call(lambda: read_meters(path, {"tz": ZONE}))


def compared(label: str, cost: Cost, against: str, other: Cost) -> list[str]:
    ratios = (cost.seconds / other.seconds, cost.cpu_seconds / other.cpu_seconds)
    return [
        label,
        f"{cost.seconds:.2f}",
        against,
        f"{other.seconds:.2f}",
        *(f"{r:.2f}" for r in ratios),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nemreader", metavar="PYTHON")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--columns", type=int, default=20_000)
    arguments = parser.parse_args()
    results = []
    with TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        for kind, stamp in STAMPS.items():
            write_csv(large, arguments.rows, stamp)
            write_csv(small, arguments.rows // 10, stamp)
            label, cost = f"CSV, {arguments.rows:,} rows, stamps {kind}", ours(large)
            polars = of_call(lambda: pl.read_csv(large, try_parse_dates=True), repeats=2)
            results.append(compared(label, cost, "Polars, parsing dates", polars))
            results.append(compared(label, cost, "a tenth of the rows", ours(small)))
        write_wide_and_long(large, small, arguments.columns)
        label = f"CSV, a column for each of {arguments.columns:,} meters"
        results.append(compared(label, ours(large), "the long form", ours(small)))
        write_nem12(large, 10)
        write_nem12(small, 1)
        one = ours(small)
        results.append(compared("NEM12, ten meter-years", ours(large), "one meter-year", one))
        if arguments.nemreader:
            timed = subprocess.check_output([arguments.nemreader, "-c", TIME_NEMREADER, small])
            results.append(
                compared(
                    "NEM12, one meter-year", one, "nemreader", Cost(*map(float, timed.split()))
                )
            )
    print_table(("Input", "Seconds", "Against", "Its seconds", "Time ratio", "CPU ratio"), results)


if __name__ == "__main__":
    main()
