"""The recursions over days, compiled.

Each takes one meter at a time and its days in order, so no result depends on the batch or on how
the days were cut into blockes. Each updates its state in place, and a NaN leaves it as it was.
"""

import numpy as np
from numba import njit

from shedline.domain.arrays import Bools, Floats, Ints


@njit(cache=True, nogil=True)
def running_mean(values: Floats, group: Ints, decay: float, mean: Floats, weight: Floats) -> Floats:
    """For each ``[meter, day, hour]``, the mean of that hour on earlier days of the day's group.

    The k-th latest value weighs `decay` to the power k. The state is ``[meters, groups, hours]``.
    """
    before = np.empty(values.shape)
    for meter in range(values.shape[0]):
        for day in range(values.shape[1]):
            means, weights = mean[meter, group[day]], weight[meter, group[day]]
            for hour in range(values.shape[2]):
                value = values[meter, day, hour]
                before[meter, day, hour] = means[hour]
                if not np.isnan(value):
                    weights[hour] = decay * weights[hour] + 1
                    means[hour] += (value - means[hour]) / weights[hour]
    return before


@njit(cache=True, nogil=True)
def running_curve(
    values: Floats, position: Floats, decay: float, total: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """The weighted total of earlier values that had a position near this one, and their weight.

    A value is shared between the two whole numbers, or knots, on either side of its position. The
    state is ``[meters, hours, knots]``. Both results are zero where the position is NaN.
    """
    totals, weights = np.zeros(values.shape), np.zeros(values.shape)
    for meter in range(values.shape[0]):
        for day in range(values.shape[1]):
            for hour in range(values.shape[2]):
                value, place = values[meter, day, hour], position[meter, day, hour]
                if np.isnan(place):
                    continue
                for knot in range(int(place), int(place) + 2):
                    at, share = (meter, hour, knot), 1 - abs(place - knot)
                    totals[meter, day, hour] += share * total[at]
                    weights[meter, day, hour] += share * weight[at]
                    if not np.isnan(value):
                        kept = 1 - (1 - decay) * share
                        total[at] = kept * total[at] + share * value
                        weight[at] = kept * weight[at] + share
    return totals, weights


@njit(cache=True, nogil=True)
def add_products(columns: Floats, counted: Bools, band: Ints, products: Floats) -> None:
    """Add x xᵀ to the lower triangle of ``products[meter, band[hour]]`` for each counted hour.

    `columns` is ``[len(x), meters, days, hours]``.
    """
    x = np.empty(len(columns))
    for meter in range(counted.shape[0]):
        for day in range(counted.shape[1]):
            for hour in range(counted.shape[2]):
                if counted[meter, day, hour]:
                    for i in range(len(x)):
                        x[i] = columns[i, meter, day, hour]
                    for i in range(len(x)):
                        row, factor = products[meter, band[hour], i], x[i]
                        for j in range(i + 1):
                            row[j] += factor * x[j]
