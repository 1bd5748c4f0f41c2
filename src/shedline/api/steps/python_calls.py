"""What a call from Python gets that the command line does not: keywords, warnings and `save`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps

from shedline.domain.notes import ShedlineWarning
from shedline.options.declaration import Command
from shedline.options.keywords import Keywords
from shedline.storage.result import Result
from shedline.storage.unsaved import saving_later

_INTERNAL = ContextVar("internal", default=False)


@contextmanager
def internal_calls() -> Iterator[None]:
    """Call commands on behalf of the command line or of another command, which speaks for them."""
    token = _INTERNAL.set(True)
    try:
        yield
    finally:
        _INTERNAL.reset(token)


def for_python(command: Command, function: Callable[..., Result]) -> Callable[..., Result]:
    """A command's function, as programs and notebooks call it."""

    @wraps(function)
    def call(*arguments: object, **options: object) -> Result:
        if _INTERNAL.get():
            with saving_later(False):
                return function(*arguments, **options)
        keywords = Keywords(command.options, (*arguments, *options.values()))
        with keywords.in_errors(), internal_calls(), saving_later(True):
            result = function(*arguments, **options)
        for note in result.notes:
            if note.warning:
                warning = ShedlineWarning(replace(note, text=keywords.respell(note.text)))
                warnings.warn(warning, stacklevel=2)
        return result

    return call
