"""The nettings. Each file here is one, under the file's name, and sets ``NETTING`` to its class.

A file is imported only when its netting is used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from shedline.options.declaration import modules_in

if TYPE_CHECKING:
    from shedline.settlement.netting import Netting


def netting_named(name: str) -> "type[Netting]":
    """The netting that ``--netting`` calls `name`."""
    netting: type[Netting] = import_module(f"{__name__}.{name}").NETTING
    return netting


def netting_names() -> list[str]:
    """Every netting's name, from the narrowest span to the widest."""

    def width(name: str) -> tuple[int, bool]:
        netting = netting_named(name)
        return ("interval", "event", None).index(netting.floors_each), netting.needs_intervals

    return sorted(modules_in(__name__), key=width)


def compared_nettings() -> list[str]:
    """The nettings that `compare` and `advise` try."""
    return [name for name in netting_names() if netting_named(name).compared]
