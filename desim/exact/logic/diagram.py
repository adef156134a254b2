"""Reduced ordered decision diagrams (Bryant), with a branch for each condition of a part and numbers as leaves.

A function is the number of its node, and equal functions have equal numbers. Nothing here recurses, since a feeder
is thousands of variables deep.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import reduce

from desim.exact.graph import Unsolvable
from desim.exact.logic.variables import Variable, Variables

FALSE, TRUE = 0, 1
Nodes = tuple[int, ...]
Shortcut = Callable[[Nodes], int | None]  # the result of an operation, where it is plain without branching


class Diagram:
    """`order` holds the variables from the top down. Leaves lie at the level below the last."""

    def __init__(self, variables: Variables, order: Sequence[Variable]) -> None:
        self.variables, self.order, self.bottom = variables, order, len(order)
        self.roles = [variables.roles[variable.part] for variable in order]
        self.level: list[int] = []
        self.children: list[Nodes] = []
        self.value: dict[int, float] = {}
        self._places = {unit: (level, n) for level, own in enumerate(order) for n, unit in enumerate(own.units)}
        self._nodes: dict[tuple[int, Nodes] | float, int] = {}
        self._known: dict[Hashable, dict[Nodes, int]] = {}
        self._most = self._left = 0
        self._task = ""
        self.leaf(0.0), self.leaf(1.0)

    def allow(self, steps: int, task: str) -> None:
        """The work from here on, after which it is refused."""
        self._most, self._left, self._task = steps, steps, task

    def spend(self, steps: int = 1) -> None:
        self._left -= steps
        if self._left < 0:
            cause = f"{self._task} takes over {self._most:,} steps of a decision diagram, which is the limit"
            raise Unsolvable(cause, ("system",))

    def leaf(self, value: float) -> int:
        if (node := self._nodes.setdefault(value, len(self.level))) == len(self.level):
            self.level.append(self.bottom)
            self.children.append(())
            self.value[node] = value
        return node

    def node(self, level: int, children: Nodes) -> int:
        if children.count(children[0]) == len(children):
            return children[0]
        if (node := self._nodes.setdefault((level, children), len(self.level))) == len(self.level):
            self.level.append(level)
            self.children.append(children)
        return node

    def of_unit(self, unit: int, value: Callable[[float], float]) -> int:
        """A function of one unit's level."""
        level, place = self._places[unit]
        return self.node(level, tuple(self.leaf(float(value(own[place]))) for own in self.roles[level].conditions))

    def _apply(self, name: Hashable, shortcut: Shortcut, first: Nodes) -> int:
        if (plain := shortcut(first)) is not None:
            return plain
        known, levels, children, pending = self._known.setdefault(name, {}), self.level, self.children, [first]
        while pending:
            if (nodes := pending[-1]) in known:
                pending.pop()
                continue
            level = min([levels[node] for node in nodes])
            width, found = len(self.roles[level].conditions), []
            for branch in zip(*[children[n] if levels[n] == level else (n,) * width for n in nodes], strict=True):
                if (result := shortcut(branch)) is None and (result := known.get(branch)) is None:
                    pending.append(branch)
                else:
                    found.append(result)
            if len(found) == width:
                self.spend()
                known[pending.pop()] = self.node(level, tuple(found))
        return known[first]

    def choose(self, test: int, then: int, otherwise: int) -> int:
        return self._apply("choose", _chosen, (test, then, otherwise))

    def negated(self, node: int) -> int:
        return self.choose(node, FALSE, TRUE)

    def _upwards(self, nodes: Iterable[int]) -> list[int]:
        """What is joined in this order is not walked again."""
        return sorted(nodes, key=lambda node: -self.level[node])

    def any_of(self, nodes: Iterable[int]) -> int:
        return reduce(lambda rest, node: self.choose(node, TRUE, rest), self._upwards(nodes), FALSE)

    def total(self, nodes: Iterable[int], most: float) -> int:
        """Their sum, cut off at `most`, which none of them exceeds."""
        value, full = self.value, self.leaf(most)

        def added(nodes: Nodes) -> int | None:
            one, other = nodes
            if one in (FALSE, full) or other in (FALSE, full):
                return full if full in nodes else one or other
            return self.leaf(min(value[one] + value[other], most)) if one in value and other in value else None

        return reduce(lambda rest, n: self._apply(("sum", most), added, (n, rest)), self._upwards(nodes), FALSE)

    def least(self, nodes: Iterable[int]) -> int:
        value = self.value

        def lesser(nodes: Nodes) -> int | None:
            if FALSE in nodes:
                return FALSE
            return min(nodes, key=value.__getitem__) if nodes[0] in value and nodes[1] in value else None

        return reduce(lambda rest, node: self._apply("least", lesser, (node, rest)), self._upwards(nodes))

    def reaches(self, node: int, bound: float) -> int:
        """Whether it is at least so much."""
        value = self.value
        return self._apply(bound, lambda own: int(value[own[0]] >= bound) if own[0] in value else None, (node,))

    def under(self, roots: Iterable[int]) -> set[int]:
        """The nodes of these functions, without the leaves."""
        found, pending = set[int](), list(roots)
        while pending:
            if (node := pending.pop()) not in found and self.children[node]:
                found.add(node)
                pending += self.children[node]
        return found


def _chosen(nodes: Nodes) -> int | None:
    test, then, otherwise = nodes
    if test <= TRUE:
        return then if test else otherwise
    if then == otherwise:
        return then
    if then == TRUE and otherwise in (FALSE, test):
        return test
    return FALSE if then == FALSE and otherwise == test else None
