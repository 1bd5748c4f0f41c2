"""The `simulate` command."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Protocol, TypeAlias

from shedline.options.declaration import Command, Option
from shedline.options.methods import MethodsOptions
from shedline.options.output import FolderOptions
from shedline.options.payment import RateOptions
from shedline.options.placebo import PlaceboOptions
from shedline.options.supply import SupplyOptions


class OwnCustomers(Protocol):
    """A customer model written in Python; see `shedline.CustomerModel`."""

    @property
    def name(self) -> Any: ...


CustomerChoice: TypeAlias = str | OwnCustomers | Mapping[str | OwnCustomers, float]
_PANEL = "Customers"
_TENTHS = tuple(tenths / 10 for tenths in range(11))


class SimulateOptions(
    FolderOptions, PlaceboOptions, MethodsOptions, RateOptions, SupplyOptions, total=False
):
    """Options of `shedline.simulate`."""

    customers: Annotated[
        Sequence[CustomerChoice] | CustomerChoice,
        Option(
            "Customer models, with commas between. A mix is written naive:30+rational:70.",
            default=("naive", "rational", "adaptive"),
            metavar="A,B",
            panel=_PANEL,
            as_given=True,
        ),
    ]
    gamma: Annotated[
        Sequence[float] | float | str,
        Option(
            "The shares of their use (γ) that customers cut in an event.",
            default=_TENTHS,
            metavar="G,..",
            panel=_PANEL,
            at_least=0,
            at_most=1,
        ),
    ]
    gamma_spread: Annotated[
        float,
        Option(
            "Spread homes' γ evenly this far to each side of the mean.",
            default=0.0,
            panel=_PANEL,
            at_least=0,
            at_most=0.5,
        ),
    ]
    learning_events: Annotated[
        int,
        Option(
            "Events that adaptive customers watch before they change (ω).",
            default=5,
            panel=_PANEL,
            at_least=1,
        ),
    ]
    learning_decay: Annotated[
        float,
        Option(
            "The weight that adaptive customers keep on earlier events (ρ).",
            default=0.9,
            panel=_PANEL,
            at_least=0,
            at_most=1,
        ),
    ]
    alpha: Annotated[
        Sequence[float] | float | str,
        Option(
            "The shares of its saving (α) that the company pays out.",
            default=_TENTHS,
            metavar="A,..",
            panel="Payment",
            at_least=0,
            at_most=1,
        ),
    ]
    retail_price: Annotated[
        float | None,
        Option(
            "What a home pays for a kWh; usually 0.097, beside a rebate (--rate) of 0.35.",
            panel="Payment",
            above=0,
        ),
    ]
    repeats: Annotated[
        int,
        Option(
            "How many times to draw random event days. More than one gives intervals.",
            default=1,
            panel="Placebo events",
            at_least=1,
        ),
    ]


SIMULATE = Command(
    name="simulate",
    options=SimulateOptions,
    summary="Show who gains under each baseline, with profit sharing and with a flat rebate.",
    writes="a folder with outcomes.csv, rebates.csv, accuracy.csv, manifest.json and report.html",
    example="shedline simulate meters.csv --tz Europe/London --methods ema,high5of10 "
    "--customers naive,rational --gamma 0,0.2 --alpha 0.1,0.5 --out economics",
    report_reads_meters=True,
)
