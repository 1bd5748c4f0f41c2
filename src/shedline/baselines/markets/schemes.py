"""A rule file as a scheme, with the notes that every result made with it carries."""

from pathlib import Path

from shedline.baselines.markets.rule_file import RuleFile, Source, read_rule, shipped_rules
from shedline.baselines.matching.day_matching import DayMatching
from shedline.baselines.matching.wording import headline, particulars
from shedline.baselines.scheme import Scheme
from shedline.domain.notes import Note

NOT_CERTIFIED = "No operator has checked or certified this calculation."


def rule_scheme(path: Path, adjust: str | None = None, *, own_holidays: bool = False) -> Scheme:
    """The scheme of a rule file.

    `adjust` is the kind of adjustment that the user asked for, which may be the rule's optional
    one. `own_holidays` says that the user's holidays replace the rule's.
    """
    rule, shipped = read_rule(path), shipped_rules().get(path.stem) == path
    # A user's rule goes by its file's name, so an edited copy never passes for the operator's.
    method = DayMatching(
        name=path.stem if shipped else path.name,
        working=rule.working,
        non_working=rule.non_working or rule.working,
        day_types=rule.day_types,
        extra_holidays=() if own_holidays else rule.extra_holidays,
        repeated_hour=rule.repeated_hour,
        tz=rule.tz,
        from_file=True,
    )
    texts = {
        "source": _origin(rule, shipped),
        **_days(method),
        "holidays": "" if own_holidays else _holidays(rule),
        **_evidence(rule.source),
    }
    optional = rule.optional_adjustment
    elected = optional if optional and optional.kind == adjust else None
    return Scheme(
        name=f"{method.name}+{adjust}" if elected else method.name,
        method=method,
        description=headline(method),
        adjustment=rule.adjustment or elected,
        holidays=rule.holidays,
        estimates=rule.estimates,
        by_hand=True,
        notes=tuple(
            Note(f"rule_{key}", f"{method.name}: {text}", warning=key == "unconfirmed")
            for key, text in texts.items()
            if text
        ),
    )


def _origin(rule: RuleFile, shipped: bool) -> str:
    source = rule.source
    sentences = [
        rule.title and f"{rule.title}.",
        not shipped and "This is the programme's own file, and what it says of sources is its own.",
        source.document and f"The governing document is {source.document}.",
        source.read_in and f"What was read is {source.read_in}.",
        NOT_CERTIFIED,
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _days(method: DayMatching) -> dict[str, str]:
    working, other = particulars(method.working), particulars(method.non_working)
    if working == other:
        return {"days": working}
    return {"working_days": f"Working days. {working}", "other_days": f"Other days. {other}"}


def _holidays(rule: RuleFile) -> str:
    holidays = ", ".join(filter(None, (rule.holidays, *rule.extra_holidays)))
    return holidays and f"Holidays are the rule's own ({holidays}); --holidays replaces them."


def _evidence(source: Source) -> dict[str, str]:
    parts = {
        "first_hand": ("Confirmed in the operator's own text", source.first_hand),
        "second_hand": ("Known only second-hand", source.second_hand),
        "unconfirmed": ("Unconfirmed, so check before paying on it", source.unconfirmed),
        "departures": ("Differences from the operator's calculation", source.departures),
    }
    return {key: f"{lead}: {'; '.join(items)}." for key, (lead, items) in parts.items() if items}
