"""The `auction` commands."""

from dataclasses import replace
from typing import Annotated, Literal, TypeAlias, TypedDict

from shedline.options.checks import CheckOptions
from shedline.options.declaration import Command, Option, Source, Sources, declared
from shedline.options.methods import MethodChoice, MethodOptions, TuningOptions
from shedline.options.output import FolderOptions, OutputOptions, SeedOptions
from shedline.options.payment import MoneyOptions
from shedline.options.reading import DateOrder
from shedline.options.statement import SettlementOptions
from shedline.options.study import FleetOptions, StudyOptions

Mechanism: TypeAlias = Literal["pods", "flat"]
SEED_BITS = 53
"""A JSON reader that holds numbers as doubles keeps this many bits of a seed."""

_PANEL = "Auction"
# Options that mean what they do elsewhere, from groups that the auction needs only part of.
_AS_ELSEWHERE = {
    name: entry.option
    for group in (StudyOptions, MoneyOptions, MethodOptions)
    for name, entry in declared(group).items()
}
_BIDS = "Bids: agent_id, baseline_kwh, marginal_utility, and optionally firm_kwh."


class EventOptions(TypedDict, total=False):
    """The one event that an auction is for."""

    events: Annotated[Source | None, _AS_ELSEWHERE["events"]]
    event: Annotated[
        str | int | None,
        Option("The auction's event, if --events has several.", metavar="ID", panel="Inputs"),
    ]


class DeadbandOptions(TypedDict, total=False):
    """Room for honest error."""

    deadband_kwh: Annotated[
        float | None,
        Option("So much of each shortfall is not penalised.", panel=_PANEL, at_least=0),
    ]


class MarketOptions(FolderOptions, total=False):
    """What the aggregator wants, and at what prices."""

    target: Annotated[
        float,
        Option(
            "The reduction to deliver in an event, in kWh.",
            panel=_PANEL,
            required="Give the reduction to deliver, in kWh",
            above=0,
        ),
    ]
    retail_price: Annotated[
        float,
        Option(
            "What a home pays for a kWh.",
            panel=_PANEL,
            required="Give what a home pays for a kWh",
            above=0,
        ),
    ]
    price_cap: Annotated[
        float | None,
        Option(
            "The highest marginal utility that may be bid. Pods need none; flat pays the cap "
            "minus the retail price.",
            panel=_PANEL,
            above=0,
        ),
    ]
    currency: Annotated[str | None, _AS_ELSEWHERE["currency"]]
    decimal: Annotated[Literal["point", "comma"] | None, _AS_ELSEWHERE["decimal"]]
    encoding: Annotated[str | None, _AS_ELSEWHERE["encoding"]]


class BidOptions(MarketOptions, DeadbandOptions, total=False):
    """Options of every command that clears bids."""

    bids: Annotated[
        Source,
        Option(
            _BIDS,
            metavar="BIDS",
            positional=True,
            required="Name the table of bids; `shedline auction suggest` drafts one",
            path=True,
            as_given=True,
        ),
    ]


class AuctionClearOptions(BidOptions, EventOptions, total=False):
    """Options of `shedline.auction_clear`."""

    tz: Annotated[str | None, _AS_ELSEWHERE["tz"]]
    date_order: Annotated[DateOrder | None, _AS_ELSEWHERE["date_order"]]
    mechanism: Annotated[
        Mechanism,
        Option(
            "Pods are cheaper. Flat stays truthful when agents know each other's bids.",
            default="pods",
            panel=_PANEL,
        ),
    ]
    seed: Annotated[
        int | None,
        Option(
            "Seeds the draw and the order of ties. Without it, nobody can foretell them.",
            at_least=0,
            below=2**SEED_BITS,
        ),
    ]


class AuctionSettleOptions(
    SettlementOptions,
    FolderOptions,
    FleetOptions,
    CheckOptions,
    EventOptions,
    DeadbandOptions,
    MoneyOptions,
    total=False,
):
    """Options of `shedline.auction_settle`."""

    weather: Annotated[Sources | None, _AS_ELSEWHERE["weather"]]
    stations: Annotated[Source | None, _AS_ELSEWHERE["stations"]]


class AuctionSuggestOptions(OutputOptions, StudyOptions, TuningOptions, total=False):
    """Options of `shedline.auction_suggest`."""

    method: Annotated[MethodChoice, replace(_AS_ELSEWHERE["method"], required=None, default="ema")]
    event: Annotated[str | int | None, declared(EventOptions)["event"].option]
    marginal_utility: Annotated[
        float | None,
        Option(
            "What a kWh is worth to every home. Without it, each fills in its own.",
            panel=_PANEL,
            above=0,
        ),
    ]
    firm_quantile: Annotated[
        float,
        Option(
            "Take this quantile of a home's recent use in the event's hours as its firm load.",
            default=0.1,
            panel=_PANEL,
            at_least=0,
            below=1,
        ),
    ]


class AuctionAuditOptions(BidOptions, SeedOptions, total=False):
    """Options of `shedline.auction_audit`."""

    audited: Annotated[
        int,
        Option(
            "The most agents to audit, spread along the supply curve.",
            default=200,
            panel=_PANEL,
            at_least=1,
        ),
    ]


class AuctionPlanOptions(MarketOptions, SeedOptions, total=False):
    """Options of `shedline.auction_plan`."""

    bids: Annotated[
        Source | None,
        Option(
            f"{_BIDS} Recruits are taken to be like these.",
            metavar="BIDS",
            positional=True,
            path=True,
            as_given=True,
        ),
    ]
    mean_offer_kwh: Annotated[
        float | None,
        Option(
            "Without bids: generate recruits that offer this on average, with marginal utilities "
            "spread evenly up to the price cap.",
            panel=_PANEL,
            above=0,
        ),
    ]
    recruitment_cost: Annotated[
        float, Option("The cost of enrolling one agent.", default=0.0, panel=_PANEL, at_least=0)
    ]
    event_count: Annotated[
        int, Option("How many events a recruit serves.", default=10, panel=_PANEL, at_least=1)
    ]
    season_days: Annotated[
        int, Option("Over how many days the events fall.", default=150, panel=_PANEL, at_least=2)
    ]
    inflation_cost: Annotated[
        float | None,
        Option(
            "What it costs a home to add a kWh to a historical baseline's day; usually a tenth of "
            "the retail price, as a battery loses.",
            panel=_PANEL,
            at_least=0,
        ),
    ]


AUCTION_SUGGEST = Command(
    name="auction suggest",
    options=AuctionSuggestOptions,
    summary="Draft each home's bid from its history.",
    writes="a .csv or .parquet file of bids",
    example="shedline auction suggest meters.csv --events events.csv --event E20 "
    "--tz Europe/London --method ema --out bids.csv",
)
AUCTION_CLEAR = Command(
    name="auction clear",
    options=AuctionClearOptions,
    summary="Sort bids into pods, price them, and draw the agents to call.",
    writes="a folder with agents.csv, pods.csv, notices.csv, manifest.json and report.html",
    example="shedline auction clear bids.csv --target 10 --retail-price 0.15 --out auction",
)
AUCTION_SETTLE = Command(
    name="auction settle",
    options=AuctionSettleOptions,
    summary="Reward the agents that were called, and penalise the others' shortfalls.",
    writes="a folder with payments.csv, intervals.csv, manifest.json and report.html",
    example="shedline auction settle auction meters.csv --events events.csv --event E20 "
    "--tz Europe/London --out payments",
)
AUCTION_AUDIT = Command(
    name="auction audit",
    options=AuctionAuditOptions,
    summary="Search for the lies that would pay, with and without knowledge of the other bids.",
    writes="a folder with designs.csv, gains.csv, manifest.json and report.html",
    example="shedline auction audit bids.csv --target 10 --retail-price 0.15 --out audit",
    needs_out=False,
    shows="designs",
)
AUCTION_PLAN = Command(
    name="auction plan",
    options=AuctionPlanOptions,
    summary="Work out how many agents a target needs, and what a kWh costs under each design.",
    writes="a folder with designs.csv, recruiting.csv, manifest.json and report.html",
    example="shedline auction plan bids.csv --target 100 --retail-price 0.15 "
    "--recruitment-cost 2 --event-count 20 --out plan",
    needs_out=False,
    shows="designs",
)
