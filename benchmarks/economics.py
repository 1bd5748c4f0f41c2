"""The time of Wijaya's full grid: python -m benchmarks.economics.

Five methods, three customer models and eleven values each of γ and α, over 52 events and 782
generated homes with a year and a half of readings, as the Irish trial had.
"""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import of_call, of_process, print_table
from shedline.generated import GeneratedSeason
from shedline.incentives.economics.customers import Adaptive, Naive, Rational
from shedline.incentives.economics.season import simulate_season
from shedline.settlement.supply_cost import SupplyCost
from tests.support.plain_economics import plain_season

HOMES, EVENTS, DAYS = 782, 52, 536
TARGET_SECONDS = 20
TENTHS = np.arange(11) / 10
MODELS = (Naive(), Rational(), Adaptive())


def whole_command(folder: Path) -> None:
    ids = [f"home-{number:03d}" for number in range(HOMES)]
    for minutes in (60, 30):
        season = GeneratedSeason.of(date(2009, 7, 14), DAYS, step_minutes=minutes)
        season.readings(season.homes(HOMES), ids).write_parquet(folder / f"{minutes}.parquet")
    season.events(EVENTS).write_csv(folder / "events.csv")
    command = ["-m", "shedline", "simulate", "--tz", "Europe/London", "--interval", "1h"]
    command += ["--out", folder / "result", "--overwrite"]
    runs = {
        ("Hourly", "From a file"): [folder / "60.parquet", "--events", folder / "events.csv"],
        ("Hourly", "Drawn"): [folder / "60.parquet"],
        ("Half-hourly, summed to hours", "Drawn"): [folder / "30.parquet"],
    }
    rows = [
        [*names, *(f"{figure:.1f}" for figure in of_process([*command, *flags], repeats=2))]
        for names, flags in runs.items()
    ]
    print(f"The command, with the flat rebate and the report; the target is {TARGET_SECONDS} s.\n")
    print_table(["Readings", "Events", "Seconds", "CPU seconds", "Peak GiB"], rows)


def customer_models() -> None:
    """One method's share of the grid, beside plain loops timed on a few of its points."""
    random, cost = np.random.default_rng(0), SupplyCost()
    true = random.lognormal(1, 0.6, (HOMES, EVENTS))
    baseline = true * random.lognormal(0, 0.4, true.shape)
    lists = true.tolist(), baseline.tolist()
    ours = of_call(
        lambda: [
            simulate_season(true, baseline, model, gamma=TENTHS, alpha=TENTHS, cost=cost)
            for model in MODELS
        ]
    ).cpu_seconds
    point = of_call(
        lambda: [plain_season(*lists, m.name, 0.2, 0.1, lambda x: 1e-4 * x * x) for m in MODELS]
    ).cpu_seconds
    loops = point * len(TENTHS) ** 2
    print_table(
        ["One method's 363 seasons", "CPU seconds", "Multiple"],
        [
            ["shedline", f"{ours:.2f}", 1],
            ["Plain loops, scaled up from 3 seasons", f"{loops:.0f}", f"{loops / ours:.0f}"],
        ],
    )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        whole_command(Path(scratch))
    customer_models()
