"""Compiles a formula's graph into a program for the kernel. machine.h says how a program is laid out and run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.texture.draw.graph import GROUP, Code, Node
from mottle.texture.windows import HOP, MARGIN

# These read other cells of their operand than their own, so an earlier stage must have stored it.
_SPATIAL = (Code.PATCHES, Code.ENLARGE, Code.SHRINK, Code.OVERLAP)
# These need nothing of the table, so each stage that wants one loads it afresh.
_LOADS = (*_SPATIAL, Code.CELLS, Code.PIXELS, Code.NOISE, Code.PARITY)


@dataclass(frozen=True)
class Program:
    words: np.ndarray  # int32
    numbers: np.ndarray  # float32
    reach: int  # pixels: no result depends on anything further outside its tile


@dataclass(frozen=True)
class Delivery:
    """Where one of a formula's results goes."""

    node: Node
    port: int
    added_to: int | None = None  # the port of the pixels that the result is a change to
    optional: bool = False  # it is computed only where the caller wants it


@dataclass(eq=False)
class _Stage:
    size: int
    goals: list[Node] = field(default_factory=list)
    steps: list[Node] = field(default_factory=list)  # what it computes or loads, operands first
    margin: int = 0  # cells


def compiled(deliveries: Sequence[Delivery], ports: int) -> Program:
    """An input's node has its port as its first setting."""
    stages = _staged([delivery.node for delivery in deliveries])
    makers = _plan(stages)
    reach = _set_margins(stages, makers)
    return _Writer(stages, makers, deliveries, ports).program(reach)


def _staged(results: list[Node]) -> list[_Stage]:
    """Groups what must be stored by its grid, and by how many stores lie before it."""
    depths: dict[Node, int] = {}
    goals = dict.fromkeys(results)

    def depth(node: Node) -> int:
        if node not in depths:
            depths[node] = max(map(depth, node.operands), default=0) + (node.code in _SPATIAL)
            if node.code in _SPATIAL and not _is_in_memory(node.operands[0]):
                goals[node.operands[0]] = None
        return depths[node]

    for result in results:
        depth(result)
    stages: dict[tuple[int, int], _Stage] = {}
    for goal in goals:
        stages.setdefault((depths[goal], goal.size), _Stage(goal.size)).goals.append(goal)
    return [stages[key] for key in sorted(stages)]


def _is_in_memory(node: Node) -> bool:
    return node.code in (Code.CELLS, Code.OVERLAP)


def _plan(stages: list[_Stage]) -> dict[Node, _Stage]:
    """Fills in the steps. Returns the stage that makes each node: the first that needs it."""
    makers: dict[Node, _Stage] = {}

    def need(node: Node, stage: _Stage, present: set[Node]) -> None:
        if node in present:
            return
        present.add(node)
        if node.code not in _LOADS and node not in makers:
            makers[node] = stage
            for operand in node.operands:
                need(operand, stage, present)
        stage.steps.append(node)

    for stage in stages:
        present: set[Node] = set()
        for goal in stage.goals:
            need(goal, stage, present)
            makers.setdefault(goal, stage)
    return makers


def _read_from(node: Node, stage: _Stage, makers: dict[Node, _Stage]) -> Node | None:
    """The grid in memory from which a stage loads one of its steps, if it does."""
    if _is_in_memory(node):
        return node
    if node.code in _SPATIAL:
        return node.operands[0]
    return node if node.code not in _LOADS and makers[node] is not stage else None


def _set_margins(stages: list[_Stage], makers: dict[Node, _Stage]) -> int:
    """Lets each stage compute as far beyond the tile as the later ones read. Returns the furthest, in pixels."""
    reach = 0
    for stage in reversed(stages):
        reach = max(reach, stage.margin * stage.size)
        for node in stage.steps:
            if (source := _read_from(node, stage, makers)) is None:
                continue
            cells = stage.margin if source is node else _margin_of_operand(node, stage.margin)
            reach = max(reach, cells * source.size)
            if source.code is Code.OVERLAP:
                source, cells = source.operands[0], ceil_div(cells + MARGIN, HOP)
            if source.code is not Code.CELLS:
                makers[source].margin = max(makers[source].margin, cells)
    return reach


def _margin_of_operand(node: Node, margin: int) -> int:
    if node.code is Code.ENLARGE:
        ratio, neighbours = node.settings
        return ceil_div(margin, ratio) + neighbours
    side, hop = node.settings if node.code is Code.PATCHES else node.settings[::-1]
    return margin * hop + (side - hop) // 2


def _ancestors(nodes: Iterable[Node]) -> set[Node]:
    """The nodes, and all that they are computed from."""
    found, waiting = set(), list(nodes)
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += node.operands
    return found


def _reach_beyond(required: set[Node], results: Iterable[Node]) -> int:
    """Pixels: how far from a result's cell lie the cells that it needs of nodes that are not required anyway."""

    @cache
    def reach(node: Node) -> int:
        operands = [operand for operand in node.operands if operand not in required]
        own = 0
        if operands and node.code is Code.OVERLAP:
            own = MARGIN * node.size
        elif operands and node.code in _SPATIAL:
            own = _margin_of_operand(node, 0) * operands[0].size + node.size
        return own + max(map(reach, operands), default=0)

    return max(map(reach, results), default=0)


def _first_row_read(node: Node, row: int) -> int:
    """Of a spatial node's operand, for one row of the node."""
    if node.code is Code.ENLARGE:
        ratio, neighbours = node.settings
        return row // ratio - neighbours
    side, hop = node.settings if node.code is Code.PATCHES else node.settings[::-1]
    return row * hop - (side - hop) // 2


class _Writer:
    """Turns planned stages into words and numbers."""

    def __init__(
        self, stages: list[_Stage], makers: dict[Node, _Stage], deliveries: Sequence[Delivery], ports: int
    ) -> None:
        self._stages, self._makers, self._ports = stages, makers, ports
        self._required = _ancestors(each.node for each in deliveries if not each.optional)
        self._optional_reach = _reach_beyond(self._required, (each.node for each in deliveries if each.optional))
        self._numbers: dict[bytes, int] = {bytes(4): 0}  # runs of float32, and where each begins
        self._table_rows = 0
        sources = (_read_from(node, stage, makers) for stage in stages for node in stage.steps)
        self._buffers = list(dict.fromkeys(s for s in sources if s is not None and s.code is not Code.CELLS))
        # For each node, the instructions that store it: code, grid, and a second grid.
        self._stores: dict[Node, list[tuple[Code, int, int]]] = defaultdict(list)
        for buffer in self._buffers:
            code = Code.OVERLAP if buffer.code is Code.OVERLAP else Code.STORE
            self._stores[self._filled_from(buffer)].append((code, self._grid(buffer), 0))
        for each in deliveries:
            code = Code.STORE if each.added_to is None else Code.ADD_TO_PIXELS
            self._stores[each.node].append((code, each.port, each.added_to or 0))

    def program(self, reach: int) -> Program:
        instructions = [list(self._instructions(stage)) for stage in self._stages]
        band = max(stage.size for stage in self._stages)
        words = [self._ports, len(self._buffers), len(self._stages), self._table_rows, band, self._optional_reach]
        for buffer in self._buffers:
            maker = self._makers[self._filled_from(buffer)]
            words += [buffer.channels, self._stages.index(maker), buffer.code is Code.OVERLAP, self._ring(buffer, band)]
        for stage, own in zip(self._stages, instructions, strict=True):
            words += [stage.size, stage.margin, len(own)]
        words += [word for own in instructions for instruction in own for word in instruction]
        return Program(np.array(words, np.int32), np.frombuffer(b"".join(self._numbers), np.float32), reach)

    def _ring(self, buffer: Node, band: int) -> int:
        """Rows to hold: from the first that a band's stages read to the last that its maker writes."""
        maker = self._makers[self._filled_from(buffer)]
        end = band // maker.size + maker.margin
        if buffer.code is Code.OVERLAP:
            end = end * HOP + MARGIN
        reads = ((node, stage) for stage in self._stages for node in stage.steps)
        return end - min(
            stage.margin if node is buffer else _first_row_read(node, stage.margin)
            for node, stage in reads
            if _read_from(node, stage, self._makers) is buffer
        )

    @staticmethod
    def _filled_from(buffer: Node) -> Node:
        return buffer.operands[0] if buffer.code is Code.OVERLAP else buffer

    def _grid(self, node: Node) -> int:
        return node.settings[0] if node.code is Code.CELLS else self._ports + self._buffers.index(node)

    def _instructions(self, stage: _Stage) -> Iterator[tuple[int, ...]]:
        computed = {node for node in stage.steps if node.code not in _LOADS and self._makers[node] is stage}
        rows = self._table(stage.steps, computed)
        for node in stage.steps:
            optional = node not in self._required
            if node.code is Code.CONCATENATE and node in computed:
                at = rows[node]
                for part in node.operands:
                    if rows[part] != at:
                        yield Code.COPY, at, len(part), rows[part], len(part), 0, 0, 0, optional
                    at += len(part)
            elif node.code is not Code.SLICE or node not in computed:
                code, *operands = self._operation(node, stage, rows)
                operands += [0] * (4 - len(operands))
                last = operands[4] if code == Code.MULTIPLY_ADD else self._place(node, code)
                yield code, rows[node], len(node), *operands[:4], last, optional
            if self._makers.get(node) is stage:
                for code, grid, other in self._stores[node]:
                    yield code, rows[node], len(node), grid, 0, other, 0, 0, optional

    def _operation(self, node: Node, stage: _Stage, rows: dict[Node, int]) -> tuple[int, ...]:
        source = _read_from(node, stage, self._makers)
        if source is node:
            return Code.LOAD, self._grid(node)
        if source is not None:
            return node.code, self._grid(source), len(source), *node.settings
        if node.code in _LOADS:
            return node.code, *node.settings
        return node.code, *(word for operand in node.operands for word in (rows[operand], len(operand)))

    def _place(self, node: Node, code: int) -> int:
        """Where the instruction's weights begin."""
        if code == Code.LOAD or not len(node.numbers):
            return 0
        return self._numbers.setdefault(node.numbers.astype(np.float32).tobytes(), sum(map(len, self._numbers)) // 4)

    def _table(self, steps: list[Node], computed: set[Node]) -> dict[Node, int]:
        """The first row of each step. Rows are used again once their value is dead, to keep the table in the cache."""
        homes = _homes(steps, computed)
        last_use: dict[Node, int] = {}
        lengths: dict[Node, int] = defaultdict(int)
        for index, node in enumerate(steps):
            last_use |= {homes[each][0]: index for each in (node, *(node.operands if node in computed else ()))}
            owner, offset = homes[node]
            lengths[owner] = max(lengths[owner], offset + _rows_written(node))
        starts: dict[Node, int] = {}
        taken: dict[Node, range] = {}
        for index, (owner, _) in enumerate(homes[node] for node in steps):
            if owner not in starts:
                taken = {other: span for other, span in taken.items() if last_use[other] >= index}
                starts[owner] = _first_gap(sorted(taken.values(), key=lambda span: span.start), lengths[owner])
                taken[owner] = range(starts[owner], starts[owner] + lengths[owner])
                self._table_rows = max(self._table_rows, taken[owner].stop)
        return {node: starts[owner] + offset for node, (owner, offset) in homes.items()}


def _rows_written(node: Node) -> int:
    return ceil_div(len(node), GROUP) * GROUP if node.code is Code.LINEAR else len(node)


def _homes(steps: list[Node], computed: set[Node]) -> dict[Node, tuple[Node, int]]:
    """For each step, the node whose rows it lies in, and its first row among those.

    A slice is a view of its operand. A part of a joined grid is computed in its place there, where that is safe.
    """
    homes: dict[Node, tuple[Node, int]] = {}
    for joined in (node for node in steps if node.code is Code.CONCATENATE and node in computed):
        offset = 0
        for part in joined.operands:
            overwrites_next = _rows_written(part) > len(part) and offset + len(part) < len(joined)
            if not overwrites_next and not (part.code is Code.SLICE and part in computed):
                homes.setdefault(part, (joined, offset))
            offset += len(part)
    for node in steps:
        if node.code is Code.SLICE and node in computed:
            owner, offset = homes[node.operands[0]]
            homes[node] = owner, offset + node.settings[0]
        homes.setdefault(node, (node, 0))
    return homes


def _first_gap(spans: list[range], length: int) -> int:
    start = 0
    for span in spans:
        if span.start - start >= length:
            break
        start = span.stop
    return start
