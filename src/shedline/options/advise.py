"""The `advise` command."""

from typing import Annotated, Literal, TypeAlias

from shedline.options.compare import ResponseOptions
from shedline.options.declaration import Command, Option
from shedline.options.methods import MethodsOptions
from shedline.options.output import FolderOptions
from shedline.options.payment import CurrencyOptions, RateOptions
from shedline.options.placebo import BacktestOptions
from shedline.options.supply import SupplyOptions

Criterion: TypeAlias = Literal[
    "misallocation",
    "phantom-cost",
    "underpaid",
    "rmse",
    "first-payment",
    "gaming",
    "company-profit",
    "cost-per-kwh",
]
_PANEL = "Choosing"


class AdviseOptions(
    FolderOptions,
    BacktestOptions,
    MethodsOptions,
    ResponseOptions,
    RateOptions,
    CurrencyOptions,
    SupplyOptions,
    total=False,
):
    """Options of `shedline.advise`."""

    current: Annotated[
        str | None,
        Option(
            "Today's design, to compare with: METHOD or METHOD,NETTING. Usually "
            "high5of10/high2of3,event.",
            metavar="DESIGN",
            panel=_PANEL,
        ),
    ]
    rank_by: Annotated[
        Criterion, Option("What makes a design best.", default="misallocation", panel=_PANEL)
    ]
    by_hand: Annotated[
        bool, Option("Only designs that a customer can check by hand.", default=False, panel=_PANEL)
    ]
    pay_every_event: Annotated[
        bool, Option("Only designs that pay after every event.", default=False, panel=_PANEL)
    ]
    incentive: Annotated[
        float,
        Option(
            "Only designs under which a cut earns at least this share of the rate; 0 allows any.",
            default=0.75,
            panel=_PANEL,
            at_least=0,
            at_most=1,
        ),
    ]
    budget: Annotated[
        float | None,
        Option("Only designs that pay at most this in a season.", panel=_PANEL, above=0),
    ]
    retail_price: Annotated[
        float | None, Option("What a home pays for a kWh; usually 0.097.", panel="Payment", above=0)
    ]


ADVISE = Command(
    name="advise",
    options=AdviseOptions,
    summary="Try programme designs on your own homes, and recommend one.",
    writes="a folder with designs.csv, programme.toml and report.html",
    example="shedline advise meters.csv --tz Europe/London --window 17:00-20:00 --event-count 20 "
    "--rate 0.35 --out advice",
)
