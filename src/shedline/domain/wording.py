"""Figures and column names as people read them, the same on a page and in the terminal."""

from collections.abc import Sequence
from datetime import date, datetime

NOTHING = "–"
_SPELLINGS = {"kwh": "kWh", "kw": "kW", "c": "°C", "mae": "MAE", "rmse": "RMSE", "dr": "DR"}


def heading(name: str) -> str:
    """A column's or a figure's name in words: ``baseline_kwh`` is ``Baseline kWh``."""
    first, *rest = (_SPELLINGS.get(word, word) for word in name.split("_"))
    return " ".join([first.capitalize() if first.islower() else first, *rest])


def number(value: float | None, decimals: int | None = None) -> str:
    """A number with thousands marked; by default, with decimals to suit its size."""
    if value is None or value != value:
        return NOTHING
    if decimals is None:
        size = abs(value)
        decimals = 0 if isinstance(value, int) or size >= 1000 else 2 if size >= 1 else 3
    return f"{value:z,.{decimals}f}"


def percent(share: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """A share of one as a percentage."""
    if share is None or share != share:
        return NOTHING
    return f"{share:{'+' if signed else ''}z,.{decimals}%}"


def money(amount: float | None, currency: str | None = None, decimals: int = 2) -> str:
    """An amount, after its currency's sign or before its code."""
    text = number(amount, decimals)
    if not currency or text == NOTHING:
        return text
    if currency.isalpha():
        return f"{text} {currency}"
    return f"-{currency}{text[1:]}" if text.startswith("-") else f"{currency}{text}"


def cell(value: object) -> str:
    """Any table value as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float | None):
        return number(value)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return value.isoformat() if isinstance(value, date) else str(value)


def listed(items: Sequence[str], joint: str = "and") -> str:
    """Items as ``a, b and c``."""
    return f"{', '.join(items[:-1])} {joint} {items[-1]}" if len(items) > 1 else "".join(items)
