"""What is asked for, such as `lmp[18, "boston"]`. A shell may have taken the quotes, so keys need none."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tariffc.compiler.plan import Plan
from tariffc.dsl.diagnostics import DataError, Diagnostic, Label, did_you_mean, listing, rule_error
from tariffc.dsl.source import Source, Span
from tariffc.runtime.columns import member_texts

if TYPE_CHECKING:
    from tariffc.studies.explain.replay import Replay

_QUERY = re.compile(r"\s*(?:(?P<kind>price|shortfall)\s+of\s+)?(?P<name>[\w.]+)\s*(?:\[(?P<keys>.*)\])?\s*", re.DOTALL)
_KEY = re.compile(
    r"""\s*(?:(?P<index>[A-Za-z_][\w.]*)\s*:\s+)?(?P<key>"(?:\\.|[^"\\])*"|'[^']*'|“[^”]*”|[^,]*?)\s*(?:,|$)""",
    re.DOTALL,
)


@dataclass(frozen=True)
class Query:
    """`name` is one of the plan's values. `keys` has the text of each of its indexes' keys, or is empty."""

    name: str
    keys: tuple[Span, ...]
    span: Span

    @staticmethod
    def read(text: str, plan: Plan) -> Query:
        source = Source("query", text)
        found = _QUERY.fullmatch(text)
        if not found:
            help = 'name one value and its keys, as in `lmp[18, "boston"]` or `price of balance[18]`'
            raise rule_error("bad-query", "this is not something that can be explained", source.span(), help=help)
        name = _name(plan, source.span(*found.span("name")), found["kind"])
        indexes, keys, at = plan.values[name].rows.indexes, [], found.start("keys")
        while found["keys"] and at < found.end("keys") and (key := _KEY.match(text, at, found.end("keys"))):
            keys.append((key["index"], source.span(*key.span("key"))))
            at = key.end()
        short = [index.rpartition(".")[2] for index in indexes]
        placed = {(index or "").rpartition(".")[2] or own: key for (index, key), own in zip(keys, short, strict=False)}
        if keys and (len(keys) != len(short) or set(placed) != set(short)):
            message = f"`{found['name']}` has {f'the keys {listing(indexes)}' if indexes else 'no keys'}"
            raise rule_error("bad-query", message, source.span(*found.span("keys")))
        in_order = [key for _, key in keys] if len(placed) < len(keys) else [placed[each] for each in short if keys]
        return Query(name, tuple(in_order), source.span())

    def keys_in(self, replay: Replay) -> tuple[int, ...]:
        """The codes of the row's keys. A value with just one row needs none."""
        indexes, rowset = replay.statements[self.name].rows.indexes, replay.evaluator.rowset(self.name)
        if self.keys or not indexes:
            codes = tuple(_code(replay, index, key) for index, key in zip(indexes, self.keys, strict=True))
            if replay.position(self.name, codes) is not None:
                return codes
            message = "there is no such row"
        elif rowset.size == 1:
            return replay.codes(self.name, 0)
        else:
            message = f"this has a row for each {' and '.join(indexes)}: say which"
        help = f"the rule at {replay.statements[self.name].span} gives it no rows in this case"
        if rowset.size:
            column = replay.evaluator.columns[self.name]
            largest = int(np.abs(column).argmax()) if column.dtype == np.float64 else 0
            help = f"one of its rows is `{replay.subject(self.name, replay.codes(self.name, largest))}`"
        raise DataError(Diagnostic("missing-row", message, (Label(self.span),), help))


def _name(plan: Plan, written: Span, kind: str | None) -> str:
    name = f"{written.text}:{kind}" if kind else written.text
    if name in plan.values:
        return name
    rule = plan.rules.get(written.text)
    if rule is None:
        outputs = f"the outputs are {listing(plan.outputs)}" if plan.outputs else ""
        help = did_you_mean(written.text, plan.rules) or outputs
        raise rule_error("unknown-name", f"nothing is called `{written.text}`", written, help=help)
    if rule.kind == "require":
        help = f"ask for `price of {rule.name}`" + f" or `shortfall of {rule.name}`" * (
            f"{rule.name}:shortfall" in plan.values
        )
    elif kind:
        help = f"ask for an output or a `let` that holds `{kind} of {rule.name}`"
    else:
        help = "ask for an output, a `let`, a decision or a settlement"
    raise rule_error("bad-query", "this has no value of its own to explain", written, help=help)


def _code(replay: Replay, index: str, key: Span) -> int:
    label = key.text
    if label[:1] in ('"', "'", "“"):
        label = re.sub(r"\\(.)", r"\1", label[1:-1]) if label[0] == '"' else label[1:-1]
    members = replay.case.members[index]
    texts = member_texts(replay.plan, replay.case, index)
    if label in texts:
        return texts.index(label)
    matches = _times(label, members.labels) if members.kind == "time" else []
    if len(matches) == 1:
        return matches[0]
    if matches:
        message, help = f"there are two of {label}", f"write {listing((texts[each] for each in matches), 'or')}"
    else:
        message = f"no {index} of the case is `{label}`"
        near = did_you_mean(label, texts) if members.kind == "text" else ""
        help = near or (f"they run from `{texts[0]}` to `{texts[-1]}`" if texts else "")
    raise DataError(Diagnostic("no-member", message, (Label(key),), help))


def _times(label: str, starts: pd.Index) -> list[int]:
    """The members that start at a time. Without an offset it is read on the case's clock, where it may come twice."""
    try:
        moment = datetime.fromisoformat(label)
    except ValueError:
        return []
    times = pd.DatetimeIndex(starts)
    if moment.tzinfo is None or times.tz is None:
        times, moment = times.tz_localize(None), moment.replace(tzinfo=None)
    return [int(each) for each in np.flatnonzero(times == moment)]
