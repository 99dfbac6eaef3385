"""The language's words, by the part that they play. Tests hold these lists, and VS Code's, to the grammar."""

DEFINITIONS = (
    "account", "benefit", "check", "cost", "decide", "index", "let", "limit", "market", "output", "param", "product",
    "require", "settle", "supply", "table",
)  # fmt: skip
"""Each starts a statement, and is followed by the name that it defines. Elsewhere, they can name columns."""

STATEMENTS = (
    "amends", "cascade", "drop", "example", "expect", "extend", "language", "prices from relaxation", "replace",
    "ruleset", "set", "use",
)  # fmt: skip

CLAUSES = (
    "along", "as", "ascending", "assumed", "at", "at least", "at most", "between", "by", "descending", "eligible when",
    "for each", "from", "in", "in proportion to", "integer", "last", "lasting", "one of", "optional", "ordered by",
    "over", "penalty", "priced at last", "rest", "sharing", "to", "when", "where", "within", "without", "yes/no",
)  # fmt: skip

OPERATORS = (
    "and", "balance of", "cost of", "else", "exists", "if", "next", "not", "or", "original", "otherwise", "previous",
    "price of", "shortfall of", "supply of", "then", "this",
)  # fmt: skip

FUNCTIONS = (
    "abs", "all", "any", "ceil", "count", "day_of_week", "floor", "hour_of_day", "length", "max", "mean", "min",
    "month_of_year", "position", "round", "running sum", "share", "start", "steps", "sum",
)  # fmt: skip

CONSTANTS = ("false", "true")
