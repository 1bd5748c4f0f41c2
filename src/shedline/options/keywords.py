"""Options as a Python caller spells them, in messages that were written for the command line."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import PurePath

from shedline.domain.errors import InputError
from shedline.options.catalogue import COMMANDS
from shedline.options.declaration import Declared, declared

# Users' text is quoted in messages, and a whole command line stands in backticks.
_QUOTED = r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`"""
_FLAG = r"(?<![^\s(])--(?P<name>[a-z][a-z-]*)(?=[.,;:)?]*(?:\s|$))"
_VALUES = r"(?: (?P<value>\w(?:[\w/+-]|\.\d)*)(?: or (?P<other>\w[\w-]*))?)?"
_NUMBER, _ZONE = re.compile(r"\d+(\.\d+)?"), re.compile(r"UTC|[A-Z]\w+/.+")


class Keywords:
    """Respells declared flags: ``--no-floor`` is ``floor=False``, and ``--rate`` is `rate`.

    Args:
        options: The `TypedDict` of the function that was called, if it has one.
        given: The call's values. Text among them is never respelt.
        renamed: The options that this function knows by another name.
    """

    def __init__(
        self,
        options: type | None = None,
        given: Iterable[object] = (),
        renamed: Mapping[str, str] | None = None,
    ) -> None:
        own = declared(options) if options else {}
        self._known = {**_all_options(), **own}
        self._arguments = {o.metavar: name for name, (_, o) in own.items() if o.positional}
        self._renamed = renamed or {}
        self._given = sorted(_texts(given), key=len, reverse=True)

    def respell(self, text: str) -> str:
        """A sentence with keywords for its flags."""
        kept = "|".join([*map(re.escape, self._given), _QUOTED])
        return re.sub(f"{kept}|{_FLAG}{_VALUES}", self._keyword, text)

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Respell whatever error passes through, keeping its type and traceback."""
        try:
            yield
        except BaseException as error:
            if isinstance(error, InputError):
                subject, missing, rest = error.problem.partition(" is missing")
                if missing and subject in self._arguments:
                    error.problem = f"`{self._arguments[subject]}`{missing}{rest}"
                error.problem = self.respell(error.problem)
                error.where = error.where and self._place(error.where)
                error.cure = error.cure and self.respell(error.cure)
                error.args = (error.problem, error.where, error.cure)
            if hasattr(error, "__notes__"):
                error.__notes__ = [self.respell(note) for note in error.__notes__]
            raise

    def _place(self, where: str) -> str:
        """An option's keyword. Any other place is a file's name, and stays as it is."""
        if re.fullmatch(r"--[a-z-]+", where):
            return self.respell(where).strip("`").removesuffix("=True")
        return self._arguments.get(where, where)

    def _keyword(self, found: re.Match[str]) -> str:
        if not found["name"]:
            return found[0]
        name, after = found["name"].replace("-", "_"), found.string[found.end("name") : found.end()]
        negated = name not in self._known and name.startswith("no_")
        entry = self._known.get(name.removeprefix("no_") if negated else name)
        if entry is None or (negated and not entry.is_switch):
            return found[0]
        if entry.is_switch:
            return f"{name.removeprefix('no_') if negated else name}={not negated}{after}"
        name = self._renamed.get(name, name)
        if found["value"] and found["value"] == entry.option.metavar:
            return f"`{name}`{after.removeprefix(' ' + found['value'])}"
        if (value := _literal(found["value"], entry)) is None:
            return f"`{name}`{after}"
        other = _literal(found["other"], entry) or found["other"]
        return f"{name}={value}" + (f" or {other}" if other else "")


def _literal(word: str | None, entry: Declared) -> str | None:
    """The word after a flag as Python source, if it is a value and not the sentence going on."""
    if word is None or _NUMBER.fullmatch(word):
        return word
    return f'"{word}"' if word in entry.choices or _ZONE.fullmatch(word) else None


def _texts(values: Iterable[object]) -> set[str]:
    """The caller's words and file names that could be taken for flags."""
    texts: set[str] = set()
    for value in values:
        if isinstance(value, list | tuple):
            texts |= _texts(value)
        elif isinstance(value, str | PurePath):
            texts |= {
                text for text in (str(value), *PurePath(value).parts) if re.search(_FLAG, text)
            }
    return texts


@cache
def _all_options() -> Mapping[str, Declared]:
    """A message may speak of another command's option, as `verify` does of ``--out``."""
    entries = (item for command in COMMANDS for item in declared(command.options).items())
    return {name: entry for name, entry in entries if not entry.option.positional}
