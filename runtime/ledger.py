"""The ledger: each settlement's payments in whole cents, and what they come to for each party."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tariffc.compiler.plan import Plan, Settlement
from tariffc.compiler.terms import Term, Variable, index_of
from tariffc.runtime.case import Case, Codes
from tariffc.runtime.columns import member_texts
from tariffc.runtime.solution import Solution

ACCOUNT = "account"
_OWN_COLUMNS = ("rule", "from", "to", "amount")


@dataclass(frozen=True)
class Party:
    """One side of each payment: the account `name` if `codes` is None, else members of the index `name`."""

    name: str
    codes: Codes | None = None


@dataclass(frozen=True)
class Payments:
    """The rows of a settlement that move at least a cent. A negative amount flows from payee to payer."""

    rule: str
    payer: Party
    payee: Party
    keys: Mapping[str, Codes]
    cents: NDArray[np.int64]


def payments_of(settlement: Settlement, solution: Solution) -> Payments:
    relation = solution.values[settlement.name]
    cents = np.rint(relation.values * 100).astype(np.int64)
    moving = slice(None) if cents.all() else np.flatnonzero(cents)

    def party(side: str, term: str | Term) -> Party:
        if isinstance(term, str):
            return Party(term)
        if isinstance(term, Variable):
            return Party(index_of(term), relation.keys[settlement.rows.variables.index(term)][moving])
        return Party(index_of(term), solution.values[f"{settlement.name}:{side}"].values[moving].astype(np.int32))

    keys = {index: codes[moving] for index, codes in zip(relation.indexes, relation.keys, strict=True)}
    payer, payee = party("payer", settlement.payer), party("payee", settlement.payee)
    return Payments(settlement.name, payer, payee, keys, cents[moving])


def key_headers(ledger: Sequence[Payments]) -> dict[str, str]:
    """The header of each index that some settlement has. None may hide one of the ledger's own columns."""
    indexes = (index for payments in ledger for index in payments.keys)
    return {index: f"{index} key" if index in _OWN_COLUMNS else index for index in indexes}


def ledger_frame(plan: Plan, case: Case, ledger: Sequence[Payments]) -> pd.DataFrame:
    """Parties are text. A key that a rule lacks is missing in its rows."""
    sizes = [len(payments.cents) for payments in ledger]

    def names(parties: list[Party]) -> Any:
        known: dict[str, int] = {}
        parts = [np.empty(0, np.int32)]
        for party, size in zip(parties, sizes, strict=True):
            texts = [party.name] if party.codes is None else member_texts(plan, case, party.name)
            places = np.array([known.setdefault(text, len(known)) for text in texts], np.int32)
            parts.append(places.repeat(size) if party.codes is None else places[party.codes])
        return pd.Categorical.from_codes(np.concatenate(parts), categories=pd.Index(list(known)), validate=False)

    def keys(index: str) -> Any:
        parts = (each.keys.get(index, np.broadcast_to(np.int32(-1), len(each.cents))) for each in ledger)
        codes, members = np.concatenate(list(parts)), case.members[index]
        if members.kind == "text":
            return pd.Categorical.from_codes(codes, categories=members.labels, validate=False)
        labels = members.labels.astype("Int64") if members.kind == "integer" else members.labels
        return labels.array.take(codes, allow_fill=True)

    columns = {
        "rule": names([Party(payments.rule) for payments in ledger]),
        "from": names([payments.payer for payments in ledger]),
        "to": names([payments.payee for payments in ledger]),
        **{header: keys(index) for index, header in key_headers(ledger).items()},
        "amount": np.concatenate([np.empty(0, np.int64), *(payments.cents for payments in ledger)]) / 100,
    }
    return pd.DataFrame(columns, copy=False)


def net_frame(plan: Plan, case: Case, ledger: Sequence[Payments]) -> pd.DataFrame:
    """What each party receives less what it pays. Its kind tells bus 1 from resource 1."""
    accounts: dict[str, int] = {}
    members: dict[str, NDArray[Any]] = {}
    involved: dict[str, NDArray[np.bool_]] = {}
    for payments in ledger:
        for party, sign in ((payments.payer, -1), (payments.payee, 1)):
            if party.codes is None:
                accounts[party.name] = accounts.get(party.name, 0) + sign * int(payments.cents.sum())
                continue
            # Whole cents add exactly as floats, up to ninety trillion dollars.
            size = len(case.members[party.name])
            members[party.name] = members.get(party.name, 0) + sign * np.bincount(party.codes, payments.cents, size)
            involved.setdefault(party.name, np.zeros(size, bool))[party.codes] = True
    rows = [(ACCOUNT, name, cents / 100) for name, cents in accounts.items()]
    for index, totals in members.items():
        codes = np.flatnonzero(involved[index]).astype(np.int32)
        texts = member_texts(plan, case, index, codes)
        rows += [(index, text, cents / 100) for text, cents in zip(texts, totals[codes].tolist(), strict=True)]
    return pd.DataFrame(rows, columns=["kind", "party", "net"]).astype({"kind": str, "party": str, "net": float})
