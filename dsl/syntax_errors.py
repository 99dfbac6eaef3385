"""Say what is wrong with a statement that does not parse, in the author's words and not the grammar's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from lark import Lark, UnexpectedInput, UnexpectedToken

from tariffc.dsl.diagnostics import Diagnostic, Label, did_you_mean, listing
from tariffc.dsl.source import Span

_PIECE = re.compile(r"[\w$][\w$.]*|\S")
_TEXT_OR_COMMENT = re.compile(r'"(?:\\.|[^"\\])*"|[“„][^“”"]*[”“"]|#[^\n]*', re.DOTALL)
_RESERVED = re.compile(
    r"and|else|exists|false|if|next|not|or|original|otherwise|over|previous|rest|then|this|true|where"
)
_STATEMENT = re.compile(
    r"account|amends|benefit|cascade|check|cost|decide|drop|example|expect|extend|index|let|limit|market|output|param"
    r"|product|replace|require|ruleset|set|settle|supply|table|use"
)
_CONTINUATION = re.compile(r"""[-+*/"“(]|(and|assumed|between|eligible|else|from|or|otherwise|penalty|priced|then)\b""")
_OPERATORS = {*"([+^=<>≤≥≠", "<=", ">=", "!=", "<>", "and", "or", "otherwise", "exists", "along", "without"}

# Habits from spreadsheets and other languages. Each pattern must match at, or right up to, the point of failure.
_HABITS = (
    (r"==", "write `=`"),
    (r"=>", "write `>=`"),
    (r"=<", "write `<=`"),
    (r":=", "write `=`"),
    (r"\*\*", "write `^` for a power"),
    (r"&&?", "write `and`"),
    (r"\|\|", "write `or`"),
    (r"!(?!=)", "write `not`"),
    (r"//|/\*", "a comment starts with `#`"),
    (r";", "separate values with `,`; a statement needs nothing to end it"),
    (r"['‘’`]", 'text goes in double quotes: "like this"'),
    (r"[{}]", "a block is marked by its indent, and needs no braces"),
    (r"\$\s*[-−]", "put the sign first: `-$5`"),
    (r"\$\s+[0-9]", "leave no space after `$`"),
    (r"[€£¥]", "write `$` for the market's currency, whichever it is"),
    (r"[0-9]+/[0-9]+/[0-9]{2,4}", "write a date as year-month-day, such as `2010-12-01`"),
    (r"[0-9],[0-9]{3}\b", "set thousands off by `_`, as in `1_000`"),
    (r"[0-9],[0-9]", "the decimal mark is a point"),
    (r"@[\w./-]*", "`@FILE` is for `--set`; in a rule file, write `steps(…)` or take the steps from a table"),
    (r"\bper\b", "write a unit with `/` and no spaces, as in `$/MWh`"),
    (r"\beligible\s+(if|where)\b", "write `eligible when`"),
    (r"\b(binary|boolean|bool)\b", "write `yes/no`"),
    (r"\bfor\b", "an aggregate is written `sum(energy over resource)`"),
    (r"\bif\s*\([^()]*,", "write `if CONDITION then A else B`"),
    (r"[-+*/^]\s*if\b", "put brackets round the choice: `(if … then … else …)`"),
)


@dataclass(frozen=True)
class Failure:
    """`code` is the statement with its texts and comments blanked out. `wanted` holds what could have come next."""

    statement: Span
    code: str
    start: int
    found: str
    wanted: frozenset[str]

    def at(self, start: int, length: int, text: str = "") -> Label:
        offset = self.statement.start + start
        return Label(self.statement.source.span(offset, offset + length), text)

    def says(self, message: str, help: str, *labels: Label) -> Diagnostic:
        here = self.at(self.start, len(self.found)) if self.found else self.at(max(self.start - 1, 0), 1)
        return Diagnostic("syntax", message, labels or (here,), help)


def explain(error: UnexpectedInput, statement: Span, grammar: Lark) -> Diagnostic:
    text = statement.text
    ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    found = None if ended else _PIECE.search(text, error.pos_in_stream or 0)
    # The state in which the parser failed may take more than this one statement can, so each choice is tried out.
    accepted = error.interactive_parser.accepts()  # type: ignore[no-untyped-call]
    spellings = {each.name: (each.pattern.raw or "") for each in grammar.terminals}
    wanted = frozenset(spellings[name].strip('"') if spellings.get(name, "")[:1] == '"' else name for name in accepted)
    code = _TEXT_OR_COMMENT.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)
    failure = Failure(statement, code, found.start() if found else len(text), found[0] if found else "", wanted)
    return next(each for guess in (_unclosed_text, _habit, _first_word, _brackets, _rest) for each in guess(failure))


def _unclosed_text(failure: Failure) -> Iterator[Diagnostic]:
    if quote := re.search(r'["“”„]', failure.code):
        yield failure.says("this text has no closing quote", 'end it with `"`', failure.at(quote.start(), 1))


def _habit(failure: Failure) -> Iterator[Diagnostic]:
    for pattern, help in _HABITS:
        for match in re.finditer(pattern, failure.code):
            if match.start() <= failure.start < match.end():
                yield failure.says(f"did not expect `{match[0]}` here", help, failure.at(match.start(), len(match[0])))


def _first_word(failure: Failure) -> Iterator[Diagnostic]:
    word, before = failure.found, failure.code[: failure.start]
    if failure.start == 0 and "param" in failure.wanted:
        if _CONTINUATION.match(failure.statement.text):
            help = "to continue the statement above, indent this line deeper than that statement's first"
        elif re.match(r"[\w.]+\s*(\[.*?\])?\s*=", failure.code):
            help = "start with `let` for a formula, `param` for a new parameter, or `set` to change one"
        else:
            help = (
                did_you_mean(word, _words(failure))
                or "a statement starts with a word such as `param`, `table` or `let`"
            )
        yield failure.says(f"a statement cannot start with `{word}`", help)
    # A statement that is indented too far reads as more of the one above, and fails at its first or second word.
    line = before.rfind("\n") + 1
    found = re.match(rf"\s*({_STATEMENT.pattern})\s+[\w\"]", failure.statement.text[line:])
    if line and found and len(before[line:].split()) <= 1:
        label = failure.at(line + found.start(1), len(found[1]))
        help = "line it up with that statement, and check that that one is complete"
        yield failure.says("this line is indented, so it reads as part of the statement above", help, label)


def _brackets(failure: Failure) -> Iterator[Diagnostic]:
    pairs, opened = {"(": ")", "[": "]"}, []
    for match in re.finditer(r"[][()]", failure.code):
        if match[0] in pairs:
            opened.append(match)
        elif not opened:
            yield failure.says(f"this `{match[0]}` closes nothing", "remove it", failure.at(match.start(), 1))
        elif pairs[(last := opened.pop())[0]] != match[0]:
            labels = failure.at(match.start(), 1), failure.at(last.start(), 1, "opened here")
            yield failure.says(f"this `{match[0]}` does not match `{last[0]}`", f"write `{pairs[last[0]]}`", *labels)
    for match in opened:
        help = f"add `{pairs[match[0]]}`; a line that continues a statement must be indented"
        yield failure.says(f"this `{match[0]}` is never closed", help, failure.at(match.start(), 1))


def _rest(failure: Failure) -> Iterator[Diagnostic]:
    word, wanted = failure.found, failure.wanted
    before = _PIECE.findall(failure.code[: failure.start])[-1:]
    is_table = re.match(r"(extend\s+)?table\b", failure.code)
    if not word:
        yield failure.says("this statement ends too soon", f"expected {_wanted(failure)} next")
    if not word.isascii():
        odd = next(each for each in word if not each.isascii())
        name = unicodedata.name(odd, "a control character").lower()
        yield failure.says(
            f"`{odd}` ({name}) can stand only in a text or a comment", "names are made of A–Z, digits and `_`"
        )
    if _RESERVED.fullmatch(word) and "NAME" in wanted and "QUANTITY" not in wanted:
        yield failure.says(f"`{word}` is a word of the language, so it cannot be a name", "choose another name")
    if near := word.isalpha() and did_you_mean(word, _words(failure)):
        help = near
    elif (
        before
        and before[0] in ("price", "supply", "shortfall", "cost", "balance")
        and word.isidentifier()
        and "+" in wanted
    ):
        help = f"write `{before[0]} of {word}`"
    elif word in ("=", ":") and (other := ":" if word == "=" else "=") in wanted and "+" not in wanted:
        help = f"write `{other}`"
    elif failure.code.startswith("set") and word == "[":
        help = "`set` changes a parameter; to change a formula write `replace`, and to change data edit the case"
    elif is_table and word == "yes":
        help = "a column of yes and no has the type `truth`"
    elif is_table and "," in wanted and word.isidentifier():
        help = "put a comma between columns; a name cannot have a space in it"
    elif word in ("/", "-") and "+" not in wanted:
        help = "a unit has no spaces in it, as in `$/MWh`, and a name has no `-`"
    elif "+" in wanted and not {"then", "else"} & wanted and re.match(r"[\w$(]", word):
        help = "an operator is missing before it, such as `*`, or a name has a space in it"
    else:
        help = f"expected {_wanted(failure)}"
    yield failure.says(f"did not expect `{word}` here", help)


def _words(failure: Failure) -> list[str]:
    return [each for each in failure.wanted if each[0].islower()]


def _wanted(failure: Failure) -> str:
    wanted = failure.wanted
    if "QUANTITY" in wanted:
        return "a value"
    # After a whole value any operator could follow; only what would carry the statement on is worth naming.
    signs = sorted(each for each in wanted - (_OPERATORS if "+" in wanted else set()) if each == each.lower())
    kinds = {
        "NAME": "a name",
        "UNIT": "a unit",
        "STRING": "a text in quotes",
        "TIME": "a date such as 2010-12-01",
        "PATH": "the name of a file",
        "SHIFT": "`previous`, `next`",
        "$END": "the end of the statement",
    }
    *others, last = [listing([each]) for each in signs] + [kinds[each] for each in kinds if each in wanted] or ["more"]
    return f"{', '.join(others)} or {last}" if others else last
