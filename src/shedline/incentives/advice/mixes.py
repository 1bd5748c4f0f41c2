"""The ways in which a fleet might respond, since nobody knows beforehand which it will be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shedline.domain.arrays import Floats
from shedline.evaluation.responses import Responders

STATED = "stated"


class Mix(NamedTuple):
    """That `share` of homes cut so much of their use, in the share `how_often` of events."""

    name: str
    share: float
    cut: float
    spread: bool = False
    how_often: float = 1.0

    def with_variants(self) -> list["Mix"]:
        """This mix, and four that strain a payment rule in different ways."""
        deeper = min(1.5 * self.cut, 1.0)
        return [
            self,
            self._replace(name="most homes", share=0.85, cut=0.75 * self.cut),
            self._replace(name="few homes", share=0.15, cut=deeper),
            self._replace(name="small cuts", cut=0.5 * self.cut),
            self._replace(name="only sometimes", cut=deeper, how_often=0.5),
        ]

    def draws(self, meter_ids: Sequence[str], events: int, count: int, seed: int) -> list["Draw"]:
        """So many draws of who responds, and in which events."""
        cuts = Responders.among(
            meter_ids, cut=self.cut, share=self.share, spread=self.spread, seed=seed
        ).cuts(meter_ids)
        random = np.random.default_rng(seed)
        shuffled = [cuts, *(random.permutation(cuts) for _ in range(1, count))]
        return [
            Draw(self.name, each[:, None] * (random.random((len(cuts), events)) < self.how_often))
            for each in shuffled
        ]


class Draw(NamedTuple):
    """The ``[homes, events]`` shares of use that are cut, in one draw of a mix."""

    mix: str
    cuts: Floats
