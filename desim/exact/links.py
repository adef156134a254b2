"""A chain as a plain list of links, which costs less than a sparse matrix when the chain is small."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from desim.exact.graph import Indices, Mask
from desim.model.laws import Array

FEW = 48  # states; up to here dense arithmetic is the quicker


class Links(NamedTuple):
    """No link is zero or leads from a state to itself. Links between the same states add up."""

    size: int
    source: Indices
    target: Indices
    rate: Array

    def dense(self) -> Array:
        flat = np.bincount(self.source * self.size + self.target, self.rate, self.size**2)
        return flat.astype(float, copy=False).reshape(self.size, self.size)

    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.rate, (self.source, self.target)), shape=(self.size, self.size))

    def outflow(self) -> Array:
        return np.bincount(self.source, self.rate, self.size).astype(float, copy=False)

    def within(self, kept: Mask) -> "Links":
        if kept.all():
            return self
        number, inside = np.cumsum(kept) - 1, kept[self.source] & kept[self.target]
        return Links(int(number[-1]) + 1, number[self.source[inside]], number[self.target[inside]], self.rate[inside])

    def with_state(self, into: Array, out_of: Array) -> "Links":
        """One more state, the last, with these rates from and to the others."""
        before, after = into.nonzero()[0], out_of.nonzero()[0]
        return Links(
            self.size + 1,
            np.concatenate((self.source, before, np.full(len(after), self.size))),
            np.concatenate((self.target, np.full(len(before), self.size), after)),
            np.concatenate((self.rate, into[before], out_of[after])),
        )

    def classes(self, start: Array) -> tuple[Mask, Indices]:
        """The states that can be reached, and for each state a number that it shares with its communicating class."""
        if self.size <= FEW:
            leads = np.eye(self.size)
            leads[self.source, self.target] = 1
            for _ in range((self.size - 1).bit_length()):
                leads = np.sign(leads @ leads)
            return np.abs(start) @ leads > 0, (leads * leads.T).argmax(axis=1)
        entered = self.with_state(np.zeros(self.size), start)
        pattern = entered._replace(rate=np.ones(len(entered.rate))).matrix()
        reached = np.zeros(entered.size, bool)
        reached[csgraph.breadth_first_order(pattern, self.size, return_predecessors=False)] = True
        return reached[:-1], csgraph.connected_components(pattern, connection="strong")[1][:-1].astype(np.intp)


def links_of(rates: Any) -> Links:
    """From a dense or sparse matrix, without its diagonal."""
    if isinstance(rates, Links):
        return rates
    if sparse.issparse(rates):
        entries = rates.tocoo()
        return linked(rates.shape[0], entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data)
    rates = np.asarray(rates, float)
    source, target = rates.nonzero()
    return linked(len(rates), source, target, rates[source, target])


def linked(size: int, source: Indices, target: Indices, rate: Array) -> Links:
    moves = (source != target) & (rate != 0)
    return Links(size, source[moves], target[moves], rate[moves].astype(float, copy=False))
