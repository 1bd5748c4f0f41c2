"""What `help` shows of a command's function, made from its declared options."""

import inspect
import textwrap
from collections.abc import Callable

from shedline.options.declaration import Command, Declared, declared
from shedline.options.keywords import Keywords

_WIDTH = 92


class _ShortSignature(inspect.Signature):
    """Holds every option for completion, but prints short, since the docstring lists them."""

    def __str__(self) -> str:
        shown = [str(p) for p in self.parameters.values() if p.kind is not p.KEYWORD_ONLY]
        options = ["**options"] if len(shown) < len(self.parameters) else []
        return f"({', '.join(shown + options)}) -> shedline.Result"

    def format(self, **_: object) -> str:
        """What `help` prints from Python 3.13 on."""
        return str(self)


def signature(command: Command, function: Callable[..., object]) -> inspect.Signature:
    """The function's signature, with each option spelt out."""
    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD
            if option.positional
            else inspect.Parameter.KEYWORD_ONLY,
            default=option.default,
        )
        for name, (_, option) in declared(command.options).items()
    ]
    parameters.sort(key=lambda parameter: parameter.kind)
    returns = inspect.signature(function).return_annotation
    return _ShortSignature(parameters, return_annotation=returns)


def docstring(command: Command, function: Callable[..., object]) -> str:
    """The function's own docstring, then its options under the headings that ``--help`` has."""
    keywords = Keywords(command.options)
    sections: dict[str, list[str]] = {"Args": []}
    for name, entry in declared(command.options).items():
        text = f"{name}: {keywords.respell(entry.option.help)}{_values(entry)}"
        sections.setdefault("Args" if entry.option.positional else entry.option.panel, []).append(
            textwrap.fill(
                text,
                _WIDTH,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
                break_on_hyphens=False,
            )
        )
    listed = ["\n".join([f"{title}:", *lines]) for title, lines in sections.items() if lines]
    return "\n\n".join([inspect.getdoc(function) or command.summary, *listed])


def _values(entry: Declared) -> str:
    choices, default = ", ".join(f'"{choice}"' for choice in entry.choices), entry.option.default
    spelt = repr(default).replace("'", '"')
    return (
        (f" Choices: {choices}." if choices else "")
        + ("" if default is None else f" Default: {spelt}.")
        + (" Required." if entry.option.required else "")
    )
