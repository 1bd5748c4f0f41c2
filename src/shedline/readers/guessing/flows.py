"""Which of one home's series make up its import and export, and which only repeat or split them.

The same reasoning serves columns side by side, rows with labels, and blocks one below another.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from shedline.readers.guessing.doubts import Doubt
from shedline.readers.guessing.series import (
    Series,
    agree,
    is_gas_energy,
    is_within,
    repeats,
    take_turns,
    total,
)
from shedline.readers.tabular import names
from shedline.readers.vocabulary.words import Words

NOT_ELECTRICITY = ("gas", "reactive")
NOT_ENERGY = (*NOT_ELECTRICITY, "other", "extreme", "multiplier")
DIRECTIONS = ("export", "generation", "import", "net", "use", "supply")
MEASURES = ("energy", "electricity", "value", "power", "register", "reading", "total")
PARTS = ("part", "phase")
_ASIDE = ("share", "battery")


@dataclass
class Flows:
    """What became of each series.

    Attributes:
        chosen: Those that add up to ``import``, to ``export``, and to ``net``.
        open: Those that may or may not count.
        doubts: Why.
    """

    chosen: dict[str, list[Series]] = field(default_factory=dict)
    open: list[Series] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def doubt(self, series: Sequence[Series], problem: str) -> None:
        """Leave these open. Their names take the place of ``{}`` in `problem`."""
        self.open += [each for each in series if each not in self.open]
        self.doubts.append(Doubt(problem.replace("{}", names.listed(s.name for s in series))))


def direction_of(words: Words) -> str | None:
    """The direction that words give. Both together mean net, as does the grid alone."""
    if words.has("import") and words.has("export"):
        return "net"
    at_grid = "net" if words.has("grid") else None
    return next((direction for direction in DIRECTIONS if words.has(direction)), at_grid)


def names_a_reading(words: Words) -> bool:
    """Whether words are those of energy through a meter, or of a part of it."""
    return bool(words.unit or words.has(*DIRECTIONS, *MEASURES, *PARTS, "grid"))


def find_flows(series: Sequence[Series]) -> Flows:
    """Choose among series. Each that is left out must be accounted for."""
    flows = Flows()
    volumes = [each for each in series if each.words.has("gas") and not each.words.unit]
    possible = [
        each
        for each in series
        if not each.words.has(*NOT_ENERGY) and not any(is_gas_energy(each, v) for v in volumes)
    ]
    named = _named(possible)
    groups: dict[str, list[Series]] = {}
    for each in named:
        groups.setdefault(direction_of(each.words) or "use", []).append(each)
    # "Lieferung" is the opposite of whatever stands beside it.
    if supplied := groups.pop("supply", None):
        groups.setdefault("export" if {"import", "use"} & set(groups) else "use", []).extend(
            supplied
        )
    if {"import", "export"} <= set(groups):
        rest = {way: groups.pop(way, []) for way in ("net", "use", "generation")}
    ways = {way: _one_series(group, flows) for way, group in groups.items()}
    if {"import", "export"} <= set(ways):
        ways["net"] = _equal_to_net(ways, [*rest["net"], *rest["use"]])
    else:
        ways = _at_the_meter(ways, possible, flows)
    flows.chosen = {way: found for way, found in ways.items() if found}
    _check_not_net(flows)
    _account_for([each for each in series if each not in named], possible, flows)
    return flows


def by_arithmetic(series: Sequence[Series]) -> Flows:
    """Choose among series of one name, going by what follows the sun and by what adds up."""
    flows = Flows()
    for taken, sent, *rest in permutations(series) if len(series) in (2, 3) else ():
        net = taken.amounts - np.abs(sent.amounts)
        is_export = sent.is_never_positive or (bool(rest) and (sent.follows_sun or sent.is_idle))
        is_import = (taken.known >= 0).all() and not taken.follows_sun and not taken.is_idle
        if is_export and is_import and all(agree(net, other.amounts) for other in rest):
            flows.chosen = {"import": [taken], "export": [sent]}
            return flows
    flows.doubt(series, "{} cover the same times, and nothing says which is import, export or net")
    return flows


def _named(possible: Sequence[Series]) -> list[Series]:
    """The series that their names put forward, or failing that those with the next best claim."""
    readings = [each for each in possible if names_a_reading(each.words)]
    own = [each for each in readings if not each.words.has(*_ASIDE)]
    has_unit = any(each.words.unit for each in own)
    sure = [each for each in own if not _is_vague(each.words, has_unit)]
    if all(each.is_idle for each in sure) and not any(direction_of(s.words) for s in sure):
        return own or readings  # a column of zeros does not outrank one with readings
    return sure


def _is_vague(words: Words, others_have_units: bool) -> bool:
    """Whether a name without a unit may as well be that of a flag, a count or a price."""
    if words.unit:
        return False
    if words.has("import", "export", "use", "generation", "supply"):
        return bool(words.unknown) and others_have_units and not words.has("export", "generation")
    if words.has("energy", "register", "power"):
        return others_have_units
    return others_have_units or bool(words.unknown) or not words.has("net", *MEASURES[:-1])


def _one_series(group: list[Series], flows: Flows) -> list[Series]:
    """Of the series of one direction, the whole or else all the parts."""
    group = _best_measure(group)
    if len(group) == 1:
        return group
    parts = _parts(group)
    wholes = [each for each in group if each not in parts and not each.is_idle]
    if parts and not wholes:
        parts = [each for each in parts if not each.words.has("phase")] or parts
        is_sure = all(each.words.unit or direction_of(each.words) for each in parts)
        if len({each.words.unit for each in parts}) > 1 or not (is_sure or take_turns(parts)):
            flows.doubt(parts, "{} may or may not be parts that add up")
        return parts
    best = max(wholes or group, key=lambda each: _claim(each, group))
    rivals = [each for each in group if each is not best and not _gives_way(each, best, group)]
    if rivals and rivals[0].name.partition("#")[0] == best.name.partition("#")[0]:
        flows.doubt([best, *rivals], f"two columns are called {best.name.partition('#')[0]!r}")
    elif rivals:
        flows.doubt([best, *rivals], "{} could each be the reading, or parts of it, or meters")
    return [best]


def _best_measure(group: Sequence[Series]) -> list[Series]:
    """Energy in each interval, else registers, else power; but none that is mostly blank."""
    kinds: list[list[Series]] = [[], [], []]
    for each in group:
        kinds[2 if each.is_power else int(each.is_register)].append(each)
    if kinds[1]:  # a register that has not moved, beside those that have
        kinds[1] += [each for each in kinds[0] if len(np.unique(each.known)) <= 1]
        kinds[0] = [each for each in kinds[0] if each not in kinds[1]]
    filled = [np.any([each.present for each in kind], axis=0).sum() for kind in kinds]
    full = [kind for kind, n in zip(kinds, filled, strict=True) if kind and n >= max(filled) / 2]
    best = max(full, key=lambda kind: not all(each.is_idle for each in kind))
    return [each for each in group if each in best]


def _parts(group: Sequence[Series]) -> list[Series]:
    parts = [each for each in group if each.words.has(*PARTS) and not each.words.has("total")]
    if parts:
        return [each for each in group if each in parts or each.words.has("day")]
    numbered = len({re.sub(r"\d", "", each.name) for each in group}) == 1
    distinct = not any(names.is_repeat(each.name) or each.words.unknown for each in group)
    return list(group) if numbered and distinct and take_turns(group) else []


def _is_sum(whole: Series, group: Sequence[Series]) -> bool:
    """Whether the others add up to it. Net and export add up to import too, and do not count."""
    others = [each for each in group if each is not whole]
    if any((o.known < 0).any() or (o.follows_sun and not o.words.has(*PARTS)) for o in others):
        return False
    return len(others) > 1 and whole.varies and agree(whole.amounts, total(others))


def _claim(each: Series, group: Sequence[Series]) -> tuple[object, ...]:
    words = each.words
    named = (not words.unknown, bool(direction_of(words)), words.has("total"))
    return _is_sum(each, group), not each.is_daily, *named, each.present.sum(), words.unit == "kWh"


def _gives_way(other: Series, best: Series, group: Sequence[Series]) -> bool:
    """Whether a series only repeats the best, or is a share of it."""
    if other.is_idle or _is_sum(best, group) or agree(other.amounts, best.amounts):
        return True
    if other.is_daily and other.words.has("total") and not best.is_daily:
        return True
    if other.present.sum() <= best.present.sum() / 2 and repeats(other, best):
        return True
    is_lesser = other.words.unknown or other.words.has(*PARTS) or best.words.has("total")
    if best.words.unknown or not is_lesser or other.follows_sun:
        return False
    return is_within(other.amounts, best.amounts) or repeats(other, best)


def _equal_to_net(ways: dict[str, list[Series]], others: Sequence[Series]) -> list[Series]:
    """A net column that can stand in where import and export are both blank."""
    taken, sent = total(ways["import"]), total(ways["export"])
    net = taken - np.nan_to_num(np.abs(sent))
    for each in others:
        is_net = not each.is_register and (direction_of(each.words) == "net" or each.words.only())
        if is_net and (np.isnan(net).all() or agree(each.amounts, net)):
            return [each]
    return []


def _at_the_meter(
    ways: dict[str, list[Series]], possible: Sequence[Series], flows: Flows
) -> dict[str, list[Series]]:
    """Import and export, where they are not both named: what is used, less what is made."""
    taken, used, net = (ways.get(way, []) for way in ("import", "use", "net"))
    sent, made = ways.get("export", []), ways.get("generation", [])
    making = any(not each.is_idle for each in made)
    stores = [each for each in possible if each.words.has("battery") and not each.is_idle]
    if taken and making and not used and not take_turns([*taken, *made]):
        flows.doubt(made, "generation in {} may be all export, or partly used in the home")
    elif taken and used and not making and not all(_adds_nothing(u, taken) for u in used):
        flows.doubt([*taken, *used], "{} differ, and either could be what the meter measured")
    elif used and sent and making and not _is_from_grid(used, sent, made):
        flows.doubt([*used, *sent, *made], "{} do not show whether use includes own generation")
    elif making and stores and not net:
        flows.doubt([*made, *stores], "with a battery, {} do not give what the meter measured")
    pair = {"import": (used or taken) if making else (taken or used), "export": sent or made}
    if not net or all(each.is_idle for each in net):
        return pair if any(pair.values()) else {"net": net}
    if pair["import"] and pair["export"] and _equal_to_net(pair, net):
        return pair | {"net": net}
    if pair["import"] and not stores and (total(net) > total(pair["import"]) + 0.011).any():
        flows.doubt([*pair["import"], *net], "{} differ, and either could be the reading")
    return {"net": net}


def _check_not_net(flows: Flows) -> None:
    """What goes below zero beside export is net of it already, and must not lose it twice."""
    taken, sent = flows.chosen.get("import"), flows.chosen.get("export")
    if not (taken and sent) or any(each.is_register or each.is_never_positive for each in taken):
        return
    below, exported = -np.minimum(total(taken), 0), np.abs(total(sent))
    if ((below > 0) & (exported > 0)).sum() < 2:
        return
    if is_within(below, exported):
        flows.chosen = {"net": taken}
    else:
        flows.doubt([*taken, *sent], "of {}, the first goes below zero and may be net already")


def _adds_nothing(used: Series, taken: Sequence[Series]) -> bool:
    other_measure = used.is_power != taken[0].is_power or used.is_register != taken[0].is_register
    return other_measure or used.is_idle or agree(used.amounts, total(taken))


def _is_from_grid(used: Sequence[Series], sent: Sequence[Series], made: Sequence[Series]) -> bool:
    """Whether use is net of own generation: the home could not make and export that otherwise."""
    own_use = np.abs(total(made)) - np.abs(total(sent))
    return bool((own_use > total(used) + 0.02).any()) or agree(total(made), total(sent))


def _account_for(rest: Sequence[Series], possible: Sequence[Series], flows: Flows) -> None:
    """Doubt a series with no telling name that behaves as export does, or as another tariff."""
    chosen = [each for group in flows.chosen.values() for each in group]
    main = flows.chosen.get("import") or flows.chosen.get("net")
    if not chosen:
        unnamed = [each for each in rest if each in possible and not each.is_idle]
        if unnamed:
            flows.doubt(unnamed, "nothing says what the numbers in {} are")
        return
    for each in rest:
        in_energy = (each.words.unit or "").endswith("h") and not each.words.has(*NOT_ELECTRICITY)
        if not each.varies or not (each in possible or in_energy):
            continue
        if any(repeats(each, other) for other in chosen):
            continue
        exports = each.follows_sun or each.is_never_positive
        if each.words.has(*_ASIDE):
            if not exports and _is_another_circuit(each, flows):
                flows.doubt([each], "{} is at times more than the reading, so may add to it")
        elif not main and not exports and each.runs_at_night:
            flows.doubt([each], "{} goes on at night beside export, and may be import")
        elif exports and each in possible and "export" not in flows.chosen:
            flows.doubt([each], "{} has no name that is known, and may be export")
        elif main and not exports and all(take_turns([part, each]) for part in main):
            flows.doubt([each], "{} has use when the reading has none, and may be another tariff")
        elif main and not main[0].words.unit and _is_another_home(each, main):
            flows.doubt([*main, each], "{} could each be a meter")


def _is_another_circuit(share: Series, flows: Flows) -> bool:
    """An appliance uses no more than its home takes, unless the home makes energy too."""
    taken = flows.chosen.get("import")
    if not taken or any(not each.is_idle for each in flows.chosen.get("export", ())):
        return False
    if not share.words.unit or share.is_power != taken[0].is_power or (share.known < 0).any():
        return False
    beyond = share.amounts > 1.05 * total(taken) + 0.011
    return bool(beyond.sum() > 0.02 * share.present.sum())


def _is_another_home(other: Series, main: Sequence[Series]) -> bool:
    """Whether a column with a name that is not known has a home's use, beyond the reading's."""
    size = np.nanmean(total(main))
    is_alike = other.is_erratic and size / 8 < other.known.mean() < size * 8
    return is_alike and not other.words.meanings and not is_within(other.amounts, total(main))
