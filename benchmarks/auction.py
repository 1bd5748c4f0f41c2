"""The auction: how fast it clears, and what honest bidders lose in real homes.

python -m benchmarks.auction
python -m benchmarks.auction --meters METERS --events PLACEBO_EVENTS --tz Europe/London
"""

import argparse
import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shedline
from benchmarks.measure import of_call, of_process, print_table
from shedline.incentives.auction.bids import Bids
from shedline.incentives.auction.clearing import clear
from shedline.incentives.auction.payments import penalty, reward, shortfall_kwh
from shedline.incentives.auction.rules import Rules

RETAIL_PRICE, PRICE_CAP = 0.15, 0.9
SIZES = (10_000, 100_000, 1_000_000, 4_000_000)
TARGET_KWH, DEADBANDS_KWH = 4.0, (0.0, 0.5, 1.0)
_SORT_A_FILE = (
    "import sys, polars as pl; "
    "pl.read_csv(sys.argv[1]).sort('marginal_utility').write_csv(sys.argv[2])"
)


def generated_bids(count: int) -> pl.DataFrame:
    random = np.random.default_rng(0)
    return pl.DataFrame(
        {
            "agent_id": "home-" + pl.Series(random.permutation(count)).cast(pl.String),
            "baseline_kwh": random.gamma(4, 0.4, count).round(3) + 0.001,
            "marginal_utility": random.uniform(0.16, PRICE_CAP, count).round(4),
        }
    )


def algorithm() -> None:
    """From checked bids to each agent's terms, with most of the bids in a core."""
    rows = []
    for count in SIZES:
        frame = generated_bids(count).with_columns(firm_kwh=0.0)
        rules = Rules(target=count / 4, retail_price=RETAIL_PRICE)
        cost = of_call(lambda f=frame, r=rules: clear(Bids(f), r, seed=0).agents)
        sort = of_call(lambda f=frame: f["marginal_utility"].to_numpy().argsort(kind="stable"))
        rows.append(
            (
                f"{count:,}",
                f"{cost.seconds:.3f}",
                f"{cost.cpu_seconds:.3f}",
                f"{cost.cpu_seconds / (count * math.log2(count)) * 1e9:.1f}",
                f"{cost.cpu_seconds / sort.cpu_seconds:.1f}",
            )
        )
    print_table(("Bids", "Seconds", "CPU seconds", "ns per n log₂ n", "× one NumPy sort"), rows)


def whole_command(count: int = 1_000_000) -> None:
    """From start-up to exit, with the checks, three tables and the report."""
    with TemporaryDirectory() as name:
        bids, folder = Path(name, "bids.csv"), Path(name)
        generated_bids(count).write_csv(bids)
        flags = ["--target", count / 4, "--retail-price", RETAIL_PRICE, "--overwrite"]
        command = ["-m", "shedline", "auction", "clear", bids, *flags, "--out", folder / "auction"]
        costs = {
            "shedline auction clear": of_process(command),
            "Polars: read, sort, write": of_process(["-c", _SORT_A_FILE, bids, folder / "o.csv"]),
        }
    peer = costs["Polars: read, sort, write"].seconds
    rows = [
        (name, *(f"{figure:.2f}" for figure in (*cost, cost.seconds / peer)))
        for name, cost in costs.items()
    ]
    print_table((f"{count:,} bids", "Seconds", "CPU seconds", "Peak GiB", "× Polars"), rows)


def honest_bids(study: dict[str, str]) -> list[pl.DataFrame]:
    """For each event: the suggested bids, generated marginal utilities, and what was used."""
    intervals = shedline.baseline(**study, method="ema", checks=False)["intervals"]
    intervals = intervals.filter(status="ok")
    used = intervals.group_by("event_id", agent_id="meter_id").agg(pl.col("actual_kwh").sum())
    random, events = np.random.default_rng(0), []
    for (event,), homes in sorted(used.partition_by("event_id", as_dict=True).items()):
        bids = shedline.auction_suggest(**study, event=event)["bids"].filter(status="ok")
        bids = bids.join(homes, on="agent_id", maintain_order="left")
        utility = random.uniform(RETAIL_PRICE, PRICE_CAP, bids.height)
        events.append(bids.with_columns(marginal_utility=utility, true_firm_kwh="firm_kwh"))
    return events


def expected_accounts(bids: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Means over the draw, when a called home cuts down to its firm load, declared or not."""
    agents = clear(Bids(bids), rules, seed=0).agents.with_columns(
        pl.col("reward_price").fill_null(0)
    )
    chance, price, baseline, firm, used, floor = (
        agents[name].to_numpy()
        for name in (
            "probability",
            "reward_price",
            "baseline_kwh",
            "firm_kwh",
            "actual_kwh",
            "true_firm_kwh",
        )
    )
    cut = (used - floor).clip(min=0)
    fine = penalty(rules.penalty_price, shortfall_kwh(baseline, used, firm), rules.deadband_kwh)
    discomfort = (agents["marginal_utility"].to_numpy() - RETAIL_PRICE) * cut
    profit = reward(price, shortfall_kwh(baseline, used - cut, firm)) - discomfort
    return agents.select(
        "agent_id",
        penalised=pl.Series((1 - chance) * (fine > 0)),
        penalty=pl.Series((1 - chance) * fine),
        net=pl.Series(chance * profit - (1 - chance) * fine),
        cut_kwh=pl.Series(chance * cut),
        offered_kwh=pl.Series(chance * (baseline - firm)),
        from_lying=pl.Series(chance * price * rules.deadband_kwh),
    )


def honest_losses(study: dict[str, str]) -> None:
    events, rows = honest_bids(study), []
    for firm in (False, True):
        for deadband in DEADBANDS_KWH:
            rules = Rules(target=TARGET_KWH, retail_price=RETAIL_PRICE, deadband_kwh=deadband)
            declared = (bids.with_columns(pl.col("firm_kwh") * firm) for bids in events)
            accounts = pl.concat(expected_accounts(bids, rules) for bids in declared)
            season = accounts.group_by("agent_id").sum()
            rows.append(
                (
                    "yes" if firm else "no",
                    f"{deadband:g}",
                    f"{accounts['penalised'].mean():.0%}",
                    f"{season['penalty'].mean():.2f}",
                    f"{season['net'].mean():+.2f}",
                    f"{(season['net'] < 0).mean():.0%}",
                    f"{accounts['cut_kwh'].sum() / accounts['offered_kwh'].sum():.0%}",
                    f"{season['from_lying'].mean():.2f}",
                )
            )
    print(f"{season.height} homes, {len(events)} events. Money is per home, over all events.\n")
    headings = ("Firm load", "Deadband kWh", "Bids penalised", "Penalties", "Net benefit")
    print_table((*headings, "Homes that lose", "Offers delivered", "Gain from overstating"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("--meters", "--events", "--tz"):
        parser.add_argument(name)
    study = vars(parser.parse_args())
    if study["meters"]:
        honest_losses(study)
    else:
        algorithm()
        whole_command()


if __name__ == "__main__":
    main()
