"""One rule set under many values of its parameters, compiled once.

A plan's steps read parameters by name, so most values need only another `plan.parameters`. Those that shape the steps
themselves (a curve, a text that may name a member, a change of dates) get one more plan for each shape.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise

from tariffc.compiler import terms
from tariffc.compiler.checker import Checker
from tariffc.compiler.composing import Composer
from tariffc.compiler.overrides import override
from tariffc.compiler.pipeline import checked_plan
from tariffc.compiler.plan import Parameter, Plan
from tariffc.compiler.program import Entry, Program
from tariffc.dsl.diagnostics import Diagnostic, RuleError

Parameters = Mapping[str, Parameter]


class Variants:
    """`settings` are the literals that `plan` was compiled with. They hold wherever no other value is given."""

    def __init__(self, plan: Plan, settings: Mapping[str, str]) -> None:
        self.settings = dict(settings)
        self.warnings: dict[Diagnostic, None] = {}
        self._composer = Composer(plan.sources[0], plan.sources)  # As they were loaded, whatever the files say now.
        self._set = cache(self._with_value)
        self.base = plan
        self._plans = {_shape(plan.parameters): plan}

    def parameters(self, values: Mapping[str, str]) -> Parameters:
        """Every parameter, with those that are derived from others worked out again. Raises `RuleError`."""
        program = self._program(values)
        checker = Checker(program)
        for name in self.base.parameters:
            with program.recovering():
                checker.parameter(program.entries[name], program.entries[name].statement.span)
        if errors := [each for each in program.diagnostics if each.severity == "error"]:
            raise RuleError(*dict.fromkeys(errors))
        self.warnings |= dict.fromkeys(program.diagnostics)
        return {name: checker.parameters[name] for name in self.base.parameters}

    def bind(self, values: Mapping[str, str]) -> tuple[Plan, Parameters]:
        """A plan that many values share, and the parameters to put in it. Raises `RuleError`."""
        parameters = self.parameters(values)
        plan = self._plans.get(shape := _shape(parameters))
        if plan is None or _curve_order(plan, parameters) != _curve_order(plan, plan.parameters):
            plan = self._plans[shape] = checked_plan(self._composer, self._program(values))
        return plan, parameters

    @property
    def reading_plan(self) -> Plan:
        """A plan to read cases with. A curve may name a calendar index that the base does not."""
        indexes = {name: index for plan in self._plans.values() for name, index in plan.indexes.items()}
        return replace(self.base, indexes=indexes)

    def _program(self, values: Mapping[str, str]) -> Program:
        program = _copy(self._composer.program)
        for name, text in {**self.settings, **values}.items():
            entries, diagnostics = self._set(name, text)
            program.entries |= entries
            program.diagnostics += diagnostics
        return program

    def _with_value(self, name: str, text: str) -> tuple[dict[str, Entry], list[Diagnostic]]:
        """What one value changes, and what is said of it. It is worked out once for all the points that have it."""
        program = replace(_copy(self._composer.program), diagnostics=[])
        override(program, name, text)
        return {changed: program.entries[changed] for changed in program.settings}, program.diagnostics


def _copy(program: Program) -> Program:
    return replace(program, entries=dict(program.entries), settings={}, diagnostics=list(program.diagnostics))


def _shape(parameters: Parameters) -> Hashable:
    def shape(parameter: Parameter) -> Hashable:
        if isinstance(parameter.type, terms.Text) or not parameter.versions:
            return parameter.versions or parameter.text
        return parameter.type, tuple(version.since for version in parameter.versions)

    return tuple(map(shape, parameters.values()))


def _curve_order(plan: Plan, parameters: Parameters) -> list[bool]:
    """Which numbers of the penalty curves are in order. The compiler tests those, so a run does not."""

    def known(term: terms.Term | None) -> float | None:
        match term:
            case terms.Constant(float(value)):
                return value
            case terms.ParameterValue(name, version) if isinstance(parameters[name].type, terms.Quantity):
                return float(parameters[name].versions[version].value)  # type: ignore[arg-type]
        return None

    order = []
    for requirement in (each for market in plan.markets for each in market.requirements):
        prices = [known(term) for step in requirement.curve for term in (step.price, step.end_price) if term]
        sizes = [*prices, *(known(step.width) for step in requirement.curve)]
        order += [size >= 0 for size in sizes if size is not None]
        order += [low <= high for low, high in pairwise(prices) if low is not None and high is not None]
    return order
