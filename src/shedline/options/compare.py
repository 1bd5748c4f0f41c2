"""The `compare` and `plan` commands."""

from typing import Annotated, TypedDict

from shedline.options.declaration import Command, Option
from shedline.options.methods import MethodOptions, MethodsOptions
from shedline.options.output import FolderOptions
from shedline.options.payment import IncentiveOptions
from shedline.options.placebo import BacktestOptions

_PANEL = "Simulated response"


class CutOptions(TypedDict, total=False):
    """How much homes cut."""

    cut: Annotated[
        float | None,
        Option(
            "The share of its use that a responding home cuts in each event, such as 0.2.",
            panel=_PANEL,
            above=0,
            at_most=1,
        ),
    ]


class ResponseOptions(CutOptions, total=False):
    """Known responses, laid over placebo events."""

    responder_share: Annotated[
        float,
        Option("The share of homes that respond.", default=0.5, panel=_PANEL, above=0, at_most=1),
    ]
    spread_cuts: Annotated[
        bool,
        Option("Spread responders' cuts evenly from 0 to --cut.", default=False, panel=_PANEL),
    ]


class CompareOptions(
    FolderOptions, BacktestOptions, MethodsOptions, ResponseOptions, IncentiveOptions, total=False
):
    """Options of `shedline.compare`."""


class PlanOptions(FolderOptions, BacktestOptions, MethodOptions, CutOptions, total=False):
    """Options of `shedline.plan`."""

    power: Annotated[
        float,
        Option("The chance of detecting a cut that is there.", default=0.8, at_least=0.5, below=1),
    ]


COMPARE = Command(
    name="compare",
    options=CompareOptions,
    summary="Backtest baseline methods on placebo events, and rank them.",
    writes="a folder with scores.csv and report.html",
    example="shedline compare meters.csv --tz Europe/London --window 17:00-20:00 "
    "--methods high5of10,ema,ensemble --cut 0.2 --out comparison",
    shows="scores",
    shown_columns=(
        "method",
        "rows",
        "rmse_kwh",
        "mae_kwh",
        "bias_share",
        "ordinary_bias_share",
        "peak_bias_share",
        "phantom_event_share",
        "phantom_season_share",
    ),
)
PLAN = Command(
    name="plan",
    options=PlanOptions,
    summary="Say how many events, or homes, it takes to detect a cut of a given size.",
    writes="a folder with events_needed.csv, homes_needed.csv and report.html",
    example="shedline plan meters.csv --tz Europe/London --method ema --cut 0.1",
    needs_out=False,
    shows="by_days",
)
