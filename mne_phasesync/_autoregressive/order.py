"""The order of the model of all channels, and that of each pair's own model."""

import math

import numpy as np

from .._engine.signals import Signals
from .._utils.checks import whole_number
from .._utils.messages import warn
from .measures import in_batches
from .model import USUAL_ORDERS, LaggedSums, choose_order, count_terms

_LONGEST_DELAY = 0.2  # seconds, which the search reaches
_TERMS_PER_COEFFICIENT = 10
Record = dict[str, object]


class OrderSearch:
    """Takes the ``order`` that is given, or else the best by a criterion."""

    def __init__(
        self,
        signals: Signals,
        gains: np.ndarray,
        order: int | None,
        criterion: str,
        max_order: int | None,
        reach: int,
    ) -> None:
        self._signals, self._gains = signals, gains
        self._criterion, self._reach = criterion, reach
        self._order = None if order is None else whole_number("order", order, minimum=1)
        if max_order is None:
            max_order = max(math.ceil(_LONGEST_DELAY * signals.sfreq), USUAL_ORDERS)
        self._limit = whole_number("max_order", max_order, minimum=1)
        self._sums: LaggedSums | None = None

    def sums(self, n_lags: int) -> LaggedSums:
        """Return sums for at least so many lags; the last ones, if they serve."""
        lengths, last = np.diff(self._signals.spans), self._sums
        # Those for more lags lack any stretch that is too short for them.
        if last is None or not (n_lags <= last.n_lags < lengths.min()):
            self._sums = last = LaggedSums.of(self._signals, n_lags, self._gains)
        return last

    def of_all(self) -> tuple[int, Record]:
        """Return the order of the model of all channels, and its record."""
        orders, record = self._of_sets(np.c_[: len(self._gains)])
        return int(orders[0]), record

    def of_pairs(self, ends: np.ndarray) -> tuple[np.ndarray, Record]:
        """Do the same for each pair alone, whose order no other channel affects."""
        orders, record = self._of_sets(ends)
        if self._order is None:
            seeds, targets = np.take(self._signals.names, ends).tolist()
            record["pair_orders"] = list(
                zip(seeds, targets, orders.tolist(), strict=True)
            )
        return orders, record

    def _of_sets(self, ends: np.ndarray) -> tuple[np.ndarray, Record]:
        n_channels, n_sets = ends.shape
        self._check_length(self._order or 1, n_channels, warns=bool(self._order))
        if self._order is not None:
            return np.full(n_sets, self._order), {"order": self._order}
        highest = max(
            k
            for k in range(1, min(self._limit, self._signals.n_times) + 1)
            if k == 1
            or count_terms(self._signals, k) >= _TERMS_PER_COEFFICIENT * n_channels * k
        )
        self._sums = sums = LaggedSums.of(self._signals, highest, self._gains)
        orders = np.array(
            [
                choose_order(products, sums.n_terms, self._criterion)
                for some in in_batches(ends, highest)
                for products in sums.of_pairs(some, highest)
            ],
            int,
        )
        if (order := int(orders.max(initial=1))) == highest > 1:
            warn(
                f"The best order is the highest that was tried, {order}, so the model "
                "may be too short. Raise max_order, lower the sampling rate, or use "
                "more data."
            )
        self._check_length(order, n_channels, warns=True)
        return orders, {
            "order": order,
            "criterion": self._criterion,
            "max_order": highest,
        }

    def _check_length(self, order: int, n_channels: int, warns: bool) -> None:
        signals, n_coefs = self._signals, order * n_channels
        n_terms = count_terms(signals, self._reach * order)
        problem = (
            f"{n_terms} samples are too few for {n_coefs} coefficients for each "
            "channel. Lower the order, pick fewer channels, or use more data."
        )
        if n_terms <= n_coefs + n_channels + signals.n_trials:
            raise ValueError(problem)
        if warns and n_terms < _TERMS_PER_COEFFICIENT * n_coefs:
            warn(problem)
