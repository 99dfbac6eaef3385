"""Clear one market: its quantities, its prices, and how near the best they are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tariffc.runtime.direct.arrays import Floats
from tariffc.runtime.direct.clearing import failures, pieces
from tariffc.runtime.direct.clearing.highs import Deadline, Unsolved, in_parallel, worker_count
from tariffc.runtime.direct.clearing.pieces import Piece
from tariffc.runtime.direct.clearing.pricing import price, pricing_problem
from tariffc.runtime.direct.clearing.program import Program
from tariffc.runtime.direct.clearing.search import Best, minimise, relative_gap
from tariffc.runtime.solution import MarketReport, Options


@dataclass(frozen=True)
class _Solved:
    best: Best
    duals: Floats


class _PieceUnsolved(Exception):
    def __init__(self, piece: Piece, unsolved: Unsolved) -> None:
        self.piece, self.status = piece, unsolved.status


class Clearing:
    """A built market, and then its solution."""

    point: Floats
    part_costs: Floats

    def __init__(self, program: Program, options: Options) -> None:
        self.program, self.market, self.options = program, program.market, options
        failures.refuse_unsolvable(program)
        problem = program.problem
        # Bounds that cross by no more than the tolerance are equal.
        self.problem = replace(problem, upper=np.maximum(problem.lower, problem.upper))
        if self.market.each and (self.market.exact or problem.integer.any()):
            self.pieces = pieces.by_part(self.problem, program.column_parts, program.part_costs())
        else:
            self.pieces = pieces.by_block(self.problem)
        self._solved: list[_Solved] | None = None

    def solve(self) -> MarketReport:
        gap, deadline = 0.0 if self.market.exact else self.options.gap, Deadline.after(self.options.time_limit)
        solved = self._solve_pieces(dict.fromkeys(range(len(self.pieces)), gap), deadline)
        # Each piece within the gap does not make the whole so, if their costs differ in sign.
        if not any(each.best.timed_out for each in solved.values()) and self._gap(list(solved.values())) > gap:
            loose = [number for number, each in solved.items() if relative_gap(each.best.objective, each.best.bound)]
            solved |= self._solve_pieces(dict.fromkeys(loose if gap else (), 0.0), deadline, solved)
        self._solved = list(solved.values())
        point = np.zeros(self.problem.width)
        for piece, each in zip(self.pieces, self._solved, strict=True):
            point[piece.columns] = each.best.point
        self.adopt(np.clip(point, self.problem.lower, self.problem.upper) + 0.0)
        timed_out = any(each.best.timed_out for each in self._solved)
        return MarketReport(
            "time_limit" if timed_out else "optimal",
            float(self.part_costs.sum()),
            self._gap(self._solved),
            self.problem.height,
            self.problem.width,
            len(self.problem.matrix),
        )

    def adopt(self, point: Floats) -> None:
        self.point = point
        self.program.adopt(point)
        self.part_costs = self.program.part_costs()

    @cached_property
    def duals(self) -> Floats:
        duals = np.zeros(self.problem.height)
        if self._solved is not None:
            found = [each.duals for each in self._solved]
        else:
            found = in_parallel([partial(self._price, piece) for piece in self.pieces], self.options.threads)
        for piece, each in zip(self.pieces, found, strict=True):
            duals[piece.rows] = each
        return duals + 0.0

    def _price(self, piece: Piece) -> Floats:
        return price(pricing_problem(piece.problem, self.point[piece.columns], self.market.relaxed_prices)).duals

    def _gap(self, solved: list[_Solved]) -> float:
        unplaced = self.problem.offset - sum(piece.problem.offset for piece in self.pieces)
        objective = unplaced + sum(each.best.objective for each in solved)
        open_ends = (each.best for each in solved if relative_gap(each.best.objective, each.best.bound))
        return relative_gap(objective, objective - sum(best.objective - best.bound for best in open_ends))

    def _solve_pieces(
        self, gaps: dict[int, float], deadline: Deadline, earlier: dict[int, _Solved] | None = None
    ) -> dict[int, _Solved]:
        sizes = np.array([len(self.pieces[number].problem.matrix) + 1 for number in gaps])
        # Each search takes its share of the time left when it starts, so that the first cannot starve the last.
        shares = worker_count(self.options.threads) * sizes / np.cumsum(sizes[::-1])[::-1]
        tasks = [
            partial(self._solve_piece, self.pieces[number], gap, deadline, share, (earlier or {}).get(number))
            for (number, gap), share in zip(gaps.items(), shares, strict=True)
        ]
        try:
            return dict(zip(gaps, in_parallel(tasks, self.options.threads), strict=True))
        except _PieceUnsolved as unsolved:
            self.options.progress(f"finding why {self.market.name} has no solution")
            raise failures.no_solution(self.program, unsolved.piece, unsolved.status, self.options) from None

    def _solve_piece(
        self, piece: Piece, gap: float, deadline: Deadline, share: float, earlier: _Solved | None
    ) -> _Solved:
        problem, kept = piece.problem.folded()
        relaxed, lumpy = self.market.relaxed_prices, bool(problem.integer.any())
        duals = np.zeros(len(kept))
        try:
            best = minimise(problem, gap, deadline.share(share) if lumpy else deadline)
            if problem.priced.any():
                warm = None if relaxed and lumpy else best.solver
                duals[kept] = price(pricing_problem(problem, best.point, relaxed), warm).duals
        except Unsolved as unsolved:
            if earlier is None:
                raise _PieceUnsolved(piece, unsolved) from None
            return replace(earlier, best=replace(earlier.best, timed_out=True))
        return _Solved(replace(best, solver=None), duals)
