"""Who lives in the homes: one customer model or a mix, with one γ or a spread."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from shedline.domain.arrays import Floats, Ints
from shedline.domain.errors import InputError, unknown
from shedline.domain.sampling import hash_uniform
from shedline.incentives.economics.customers import (
    Adaptive,
    CustomerModel,
    Naive,
    Rational,
    Signal,
)

_WHERE = "--customers"
_ARRAYS = [field.name for field in fields(Signal) if field.name != "memo"]


@dataclass(frozen=True)
class Population:
    """Customer models, and the share of homes that follows each.

    Attributes:
        name: What tables and reports call it.
        models: The models.
        shares: They add up to one.
        gamma_spread: Homes' γ lie evenly this far to each side of the mean, or as far as 0 and 1
            allow on both.
    """

    name: str
    models: tuple[CustomerModel, ...]
    shares: tuple[float, ...]
    gamma_spread: float = 0.0

    @property
    def scale_free(self) -> bool:
        """Whether every model acts alike at every α above zero."""
        return all(getattr(model, "scale_free", False) for model in self.models)

    def assigned_to(self, meter_ids: Sequence[str], seed: int) -> CustomerModel:
        """The population as one model, with each home's own model and γ drawn from its id."""
        if len(self.models) == 1 and not self.gamma_spread:
            return self.models[0]
        model_of = np.searchsorted(np.cumsum(self.shares), _places(meter_ids, f"model {seed}"))
        homes = [np.flatnonzero(model_of == index) for index in range(len(self.models))]
        keenness = 2 * _places(meter_ids, f"gamma {seed}") - 1
        return _MixedModel(self, homes, keenness)


@dataclass(frozen=True, eq=False)
class _MixedModel:
    population: Population
    homes: Sequence[Ints]
    keenness: Floats
    name: ClassVar[str] = "population"

    @property
    def scale_free(self) -> bool:
        return self.population.scale_free

    def cut(self, signal: Signal) -> Floats:
        room = np.minimum(signal.gamma, 1 - signal.gamma).clip(max=self.population.gamma_spread)
        signal = replace(signal, gamma=signal.gamma + room * self.keenness)
        cut = np.empty(signal.gamma.shape)
        for index, (model, homes) in enumerate(
            zip(self.population.models, self.homes, strict=True)
        ):
            theirs = {name: getattr(signal, name)[:, homes] for name in _ARRAYS}
            memo = signal.memo.setdefault(str(index), {})
            cut[:, homes] = checked_cut(model, Signal(**theirs, memo=memo))
        return cut


def checked_cut(model: CustomerModel, signal: Signal) -> Floats:
    """A model's answer as ``[runs, homes]``, once sure that it is one."""
    answer, where = model.cut(signal), f"customers {model.name!r}"
    try:
        cut = np.broadcast_to(np.asarray(answer, dtype=np.float64), signal.gamma.shape)
    except (TypeError, ValueError):
        cure = f"Return an array shaped like signal.gamma, here {signal.gamma.shape}"
        raise InputError("its cut has the wrong form", where, cure) from None
    if not (cut.min(initial=0) >= 0 and cut.max(initial=0) <= 1):
        cure = "Return shares from 0 to 1, also where signal.true_kwh or an incentive is zero"
        raise InputError("its cut is out of range or not a number", where, cure)
    return cut


def choose_populations(
    choices: Sequence[object], adaptive: Adaptive, gamma_spread: float = 0.0
) -> list[Population]:
    """One population for each name, model, ``naive:30+rational:70`` or mapping to weights."""
    known: dict[str, CustomerModel] = {m.name: m for m in (Naive(), Rational(), adaptive)}
    chosen: dict[str, Population] = {}
    for choice in choices:
        parts = _parts(choice)
        models = tuple(_model(model, known) for model, _ in parts)
        shares = _shares([weight for _, weight in parts])
        mix = "+".join(f"{m.name}:{share:.3g}" for m, share in zip(models, shares, strict=True))
        name = models[0].name if len(models) == 1 else choice if isinstance(choice, str) else mix
        population = Population(name, models, shares, gamma_spread)
        if chosen.setdefault(name, population) != population:
            raise InputError(f"two models are named {name!r}", _WHERE, "Give each its own name")
    return list(chosen.values())


def _parts(choice: object) -> list[tuple[object, object]]:
    if isinstance(choice, str):
        pieces = (piece.partition(":") for piece in choice.split("+"))
        return [(name.strip().lower(), weight or 1) for name, _, weight in pieces]
    return list(choice.items()) if isinstance(choice, Mapping) else [(choice, 1)]


def _model(choice: object, known: Mapping[str, CustomerModel]) -> CustomerModel:
    if isinstance(choice, str):
        if choice not in known:
            raise unknown("customer model", choice, known, where=_WHERE)
        return known[choice]
    if not isinstance(choice, CustomerModel) or isinstance(choice, type):
        cure = "Pass a name, or an object with a name and a cut(signal) method"
        raise InputError(f"{choice!r} is not a customer model", _WHERE, cure)
    return choice


def _shares(weights: Sequence[object]) -> tuple[float, ...]:
    try:
        numbers = [float(str(weight)) for weight in weights]
    except ValueError:
        numbers = []
    if not numbers or not all(0 < number < math.inf for number in numbers):
        cure = "Write a mix as naive:30+rational:70"
        raise InputError("a mix needs weights that are numbers above 0", _WHERE, cure)
    return tuple(number / sum(numbers) for number in numbers)


def _places(meter_ids: Sequence[str], salt: str) -> Floats:
    """Evenly spaced between 0 and 1, in random order, so that even few homes match the shares."""
    return (hash_uniform(meter_ids, salt).argsort().argsort() + 0.5) / len(meter_ids)
