"""A day-matching rule in words. They are made from the rule, so an edited copy stays truthful."""

from shedline.baselines.matching.day_matching import DayMatching
from shedline.baselines.matching.rule import DayRule
from shedline.domain.notes import counted
from shedline.domain.wording import listed

KEEP_WORDS = {"high": "highest", "low": "lowest", "mid": "middle"}
_OTHER_DAYS = {
    "working/non-working": "non-working days",
    "working/saturday/sunday-holiday": "Saturdays, or Sundays and holidays",
    "working/saturday/sunday": "Saturdays, or Sundays",
}
_RANKED = {
    "day": "by their whole use",
    "event": "by their use in the event's hours",
    "hour": "anew in each clock hour",
    "interval": "anew in each interval",
    "temperature": "by how near their highest temperature is to the event day's",
}
_LEFT_OUT = {
    "event": "event days",
    "skipped_event": "days of events that the home did not join",
    "day_before_event": "the day before an event",
    "outage": "outage days",
    "low_usage": "days of low use",
}
_LEVELS = {"mean": "the candidates' mean", "peak": "the look-back's peak in those hours"}


def headline(method: DayMatching) -> str:
    """One sentence that a customer can follow."""
    if method.day_types == "all":
        return f"The {_average(method.working)} days."
    if method.working == method.non_working:
        return f"The {_average(method.working)} like days."
    return (
        f"The {_average(method.working)} working days. On other days, the "
        f"{_average(method.non_working)} {_OTHER_DAYS[method.day_types]}."
    )


def particulars(rule: DayRule) -> str:
    """What the headline leaves unsaid of one type of day, as sentences."""
    sentences = [_look_back(rule), f"It leaves out {listed(_exclusions(rule), 'and')}."]
    if rule.x < rule.y:
        sentences.append(f"Days rank {_RANKED[rule.rank_on]}.")
    if rule.weights:
        first = "latest" if rule.weights_by == "recency" else "highest ranked"
        weights = listed([f"{weight:g}" for weight in rule.weights], "and")
        sentences.append(f"The kept days weigh {weights}, the {first} first.")
    short = "the baseline is metered use" if rule.otherwise == "metered" else "there is no baseline"
    if rule.top_up:
        spare = listed([_LEFT_OUT[kind] for kind in rule.top_up.days], "or")
        short = f"it adds {spare}, the {rule.top_up.order} first, and failing that {short}"
    return " ".join([*sentences, f"With fewer than {counted(rule.fewest, 'day')}, {short}."])


def _average(rule: DayRule) -> str:
    mean = "weighted average" if rule.weights else "average"
    if rule.rank_on == "temperature":
        return f"{mean} of the {rule.x} nearest in temperature among up to {rule.y}"
    chosen = f"the {KEEP_WORDS[rule.keep]} {rule.x} of " if rule.x < rule.y else ""
    return f"{mean} of {chosen}the latest {rule.y}"


def _look_back(rule: DayRule) -> str:
    limits = {"day": rule.lookback_days, "like day": rule.lookback_like_days}
    within = " and ".join(counted(count, unit) for unit, count in limits.items() if count)
    start = f", starting {rule.first_day_back} days before the event" * (rule.first_day_back > 1)
    return f"The rule looks back {f'at most {within}' if within else 'without limit'}{start}."


def _exclusions(rule: DayRule) -> list[str]:
    kinds = ["incomplete days", "clock changes", *(_LEFT_OUT[kind] for kind in rule.leave_out)]
    if test := rule.low_usage:
        share = f"{100 * test.share:g}%"
        kinds.append(f"days whose use in the event's hours is under {share} of {_LEVELS[test.of]}")
    return kinds
