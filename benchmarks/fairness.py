"""How well money follows known responses on real homes, and how honest the intervals are."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

import numpy as np
import polars as pl

import shedline
from benchmarks.measure import print_table
from benchmarks.panels import DATA, ZONES, panel
from shedline.api.steps.settings import resolve
from shedline.api.steps.study import choose_schemes, open_study
from shedline.baselines.pipeline.all_events import Baselines
from shedline.domain.arrays import Floats
from shedline.engine.jobs.trials import Trial, TrialRunner
from shedline.evaluation.comparison import energy_terms
from shedline.evaluation.responses import Allocation, Responders, responding
from shedline.options.baseline import BASELINE, BaselineOptions
from shedline.settlement import response_prior
from shedline.settlement.ledger import Ledger
from shedline.settlement.nettings.fair import SeasonNet
from shedline.settlement.payments import Payments
from shedline.storage.draft import drafting

USUAL, DRAWS = "high5of10/high2of3", 40
SCENARIOS = {
    "Half cut 20%, 52 events": ({"cut": 0.2, "share": 0.5, "spread": False}, 52),
    "Cuts of 0-30%, 52 events": ({"cut": 0.3, "share": 1.0, "spread": True}, 52),
    "Half cut 20%, 12 events": ({"cut": 0.2, "share": 0.5, "spread": False}, 12),
    "Cuts of 0-30%, 12 events": ({"cut": 0.3, "share": 1.0, "spread": True}, 12),
}


def main() -> None:
    placebos = {(city, m): estimated(city, m) for city in ZONES for m in (USUAL, "ensemble")}
    rows = []
    for city in ZONES:
        usual, ensemble = placebos[city, USUAL], placebos[city, "ensemble"]
        for name, scenario in SCENARIOS.items():
            old = allocations(usual, "interval", *scenario)
            season, fair = (
                allocations(ensemble, netting, *scenario) for netting in ("season", "fair")
            )
            better = (fair[:, 0] <= season[:, 0]).mean()
            figures = [f"{each[:, 0].mean():.2f}" for each in (old, season, fair)]
            rows.append(
                [
                    city.title(),
                    name,
                    *figures,
                    f"{better:.0%}",
                    *(f"{x:.0%}" for x in fair[:, 1:].mean(axis=0)),
                ]
            )
    print_table(
        [
            "Homes",
            "Responses",
            "Usual",
            "`season`",
            "`fair`",
            "Draws in which `fair` wins",
            "Paid over earned",
            "To idle homes",
            "Underpaid",
        ],
        rows,
    )
    ensembles = [placebos[city, "ensemble"] for city in ZONES]
    rivals = {
        "`season`": "season",
        "Deadband of one σ": deadband,
        "Linear shrinkage": shrinkage,
        "Posterior median, unbounded": median,
        "`fair`": "fair",
    }
    print_table(
        ["Rule", *SCENARIOS],
        [
            [
                name,
                *(
                    f"{np.mean([allocations(b, rule, *s)[:, 0] for b in ensembles]):.3f}"
                    for s in SCENARIOS.values()
                ),
            ]
            for name, rule in rivals.items()
        ],
    )
    print_table(
        ["Method", *map(str.title, ZONES)],
        [
            [f"`{m}`", *(coverage(city, m) for city in ZONES)]
            for m in ("ensemble", "gp", "ema", USUAL)
        ],
    )
    print_table(
        ["Method", "High price", "Low price"],
        [price_response(method) for method in ("ensemble", "gp", "ema")],
    )


def estimated(city: str, method: str) -> Baselines:
    settings = resolve(BaselineOptions, {**panel(city), "method": method, "intervals": True})
    with drafting(BASELINE, settings) as draft:
        study = open_study(settings, draft)
        trial = Trial.prepare(choose_schemes([method], settings)[0], study.fleet, study.conditions)
        runner = TrialRunner([trial], lambda run: run.baselines, evidence=True)
        return runner.on_sample(study.fleet, np.arange(len(study.fleet)), method)[0]


def allocations(
    placebo: Baselines, rule: str | Callable[[Ledger], Floats], responses: dict, events: int
) -> Floats:
    """``[draws, figures]``. A short season is a run of successive events, anywhere in the year."""
    found = []
    for seed in range(DRAWS):
        cuts = Responders.among(placebo.meter_ids, **responses, seed=seed).cuts(placebo.meter_ids)
        responded, true_kwh = responding(placebo, cuts)
        terms = energy_terms(rule if isinstance(rule, str) else "season")
        first = seed % (len(placebo.schedule) - events + 1)
        ledger = some_events(Ledger.of(responded, terms), slice(first, first + events))
        paid = Payments([ledger], terms).earned() if isinstance(rule, str) else rule(ledger)
        found.append(Allocation.of(paid, true_kwh[:, first : first + events].sum(axis=1)))
    return np.array(found)


def some_events(ledger: Ledger, events: slice) -> Ledger:
    arrays = {f.name: getattr(ledger, f.name) for f in fields(ledger) if not f.name.endswith("ids")}
    return replace(ledger, **{name: values[..., events] for name, values in arrays.items()})


def by_shares(rule: Callable[[Floats, Floats], Floats], ledger: Ledger) -> Floats:
    season = SeasonNet.of(ledger)
    paid = np.zeros(len(season.net))
    paid[season.uncertain] = rule(*season.shares()).clip(min=0) * season.scale[season.uncertain]
    return paid


def _shrunk(cut: Floats, noise: Floats) -> Floats:
    spread = max(cut.var() - (noise**2).mean(), 1e-4)
    return cut.mean() + spread / (spread + noise**2) * (cut - cut.mean())


def _median(cut: Floats, noise: Floats) -> Floats:
    own = response_prior.log_evidence(cut, noise)
    return response_prior.likely_cut(
        cut, noise, response_prior.prior_weights(own.sum(axis=0) - own), 0.5
    )


deadband = partial(by_shares, lambda cut, noise: np.where(cut > noise, cut, 0))
shrinkage = partial(by_shares, _shrunk)
median = partial(by_shares, _median)


def coverage(city: str, method: str) -> str:
    events = shedline.settle(**panel(city), method=method, rate=1, intervals=True)[
        "portfolio"
    ].drop_nulls()
    covered = events.filter(pl.col("response_lower_kwh") <= 0, pl.col("response_upper_kwh") >= 0)
    return f"{covered.height} of {events.height}"


def price_response(method: str) -> list[str]:
    """The change in use as a share of the baseline, with its interval."""
    folder = DATA / "london"
    events = pl.read_csv(folder / "price-events.csv")
    events = events.with_columns(
        direction=pl.col("kind").replace({"high_price": "down", "low_price": "up"})
    )
    options = {
        "weather": folder / "weather.csv",
        "tz": ZONES["london"],
        "holidays": "GB-ENG",
        "intervals": True,
    }
    result = shedline.settle(
        folder / "dynamic-tariff-mean.parquet", events=events, method=method, rate=1, **options
    )
    cells = [f"`{method}`"]
    for direction, name, sign in (("down", "response", -1), ("up", "turn_up_response", 1)):
        baseline = result["events"].filter(direction=direction, status="ok")["baseline_kwh"].sum()
        value, *ends = (
            sign * result.summary[f"{name}{end}_kwh"] / baseline for end in ("", "_lower", "_upper")
        )
        cells.append(f"{value:+.1%} ({min(ends):+.1%} to {max(ends):+.1%})")
    return cells


if __name__ == "__main__":
    main()
