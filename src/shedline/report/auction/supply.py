"""The pods along the supply curve."""

import altair as alt
import numpy as np
import polars as pl

from shedline.domain.arrays import Floats, Ints
from shedline.domain.wording import percent
from shedline.incentives.auction.clearing import Clearing
from shedline.incentives.auction.cores import spread
from shedline.report.auction.wording import per_kwh
from shedline.report.charts import BLUE, GREEN, GREY, INK, ORANGE, AnyChart, chart_of, colours
from shedline.report.page import Chart

_POINTS, _MOST_BANDS, _MOST_LABELS = 300, 60, 14
_SERIES = ("Marginal utility bid", "Reward price + retail price", "Retail price")
_X_TITLE = "Energy offered, the cheapest first (kWh)"


def supply_curve(clearing: Clearing, currency: str | None, *, show_draw: bool) -> Chart:
    """Bids by rising marginal utility, with the price that each is offered and its pod."""
    pods, flat = clearing.pods, clearing.rules.mechanism == "flat"
    rising = np.argsort(clearing.utility[: pods.needed]) if flat else slice(2 * pods.needed)
    offered, utility = clearing.offered_kwh[rising], clearing.utility[rising]
    left, retail = np.append(0, offered.cumsum()), clearing.rules.retail_price
    shown = np.union1d(spread(len(utility), _POINTS), pods.edges[:_MOST_BANDS])
    prices = (utility, pods.reward_price + retail, np.full(len(utility), retail))
    lines = pl.concat(
        _steps(left, values, shown).with_columns(series=pl.lit(name))
        for name, values in zip(_SERIES, prices, strict=True)
    )
    curve = (
        chart_of(lines)
        .mark_line(interpolate="step-after")
        .encode(
            alt.X("kwh:Q", title=_X_TITLE).scale(nice=False),
            alt.Y("price:Q", title=per_kwh("Price", currency)),
            colours("series", _SERIES, (BLUE, GREEN, GREY)),
        )
    )
    if flat:
        return Chart(curve, "The agents in the groups. Groups are filled by lot, at one price.")
    caption = (
        "Each band is a pod's core, with its chance of being called"
        f"{'; the orange one was' if show_draw else ''}. The next band is its header, which sets "
        "its prices. The gap between the green line and the blue is an agent's profit."
    )
    bands = _bands(clearing, pl.Series(left[pods.edges]), show_draw)
    return Chart(alt.LayerChart(layer=[*bands, curve], height=300), caption)


def _steps(left_kwh: Floats, prices: Floats, shown: Ints) -> pl.DataFrame:
    """The left ends of some agents' steps, and the right end of the last."""
    at = np.append(shown[shown < len(prices)], len(prices))
    return pl.DataFrame({"kwh": left_kwh[at], "price": prices.take(at, mode="clip")})


def _bands(clearing: Clearing, edges_kwh: pl.Series, show_draw: bool) -> list[AnyChart]:
    pod = np.arange(len(clearing.pods))
    called = (pod == clearing.drawn) & show_draw
    bands = pl.DataFrame(
        {
            "kwh": edges_kwh[:-1],
            "to": edges_kwh[1:],
            "shade": np.where(called, ORANGE, np.where(pod % 2, GREY, INK)),
            "strength": np.where(called, 0.3, 0.1),
        }
    ).filter(called | (len(pod) <= _MOST_BANDS))
    x = alt.X("kwh:Q", title=_X_TITLE)
    layers: list[AnyChart] = [
        chart_of(bands)
        .mark_rect()
        .encode(
            x, alt.X2("to"), alt.Fill("shade:N", scale=None), alt.Opacity("strength:Q", scale=None)
        )
    ]
    if len(pod) <= _MOST_LABELS:
        labels = bands.select(
            kwh=(pl.col("kwh") + pl.col("to")) / 2,
            label=pl.Series([percent(chance, 0) for chance in clearing.pods.probability]),
        )
        text = chart_of(labels).mark_text(color=INK, fontSize=12, baseline="top", y=5)
        layers.append(text.encode(x, alt.Text("label:N")))
    return layers
