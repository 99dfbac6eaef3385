"""tariffc: a language and compiler for wholesale electricity market rules.

    rules = tariffc.load("isone/real_time")
    result = rules.with_params(tmor_penalty="1000 $/MWh").run("cases/july")
    result["lmp"], result.ledger

Each name is imported when it is first used, so that checking rules does not wait for pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tariffc._authoring import document as document
    from tariffc._authoring import format_rules as format_rules
    from tariffc._authoring import new as new
    from tariffc._checks import check as check
    from tariffc._checks import run_examples as run_examples
    from tariffc._explaining import explain as explain
    from tariffc._importing import import_case as import_case
    from tariffc._rules import Rules as Rules
    from tariffc._rules import bundled as bundled
    from tariffc._rules import load as load
    from tariffc._studies import compare as compare
    from tariffc._studies import diff as diff
    from tariffc._studies import report as report
    from tariffc._sweeping import probe as probe
    from tariffc._sweeping import sweep as sweep
    from tariffc.dsl.diagnostics import CheckFailed as CheckFailed
    from tariffc.dsl.diagnostics import DataError as DataError
    from tariffc.dsl.diagnostics import Diagnostic as Diagnostic
    from tariffc.dsl.diagnostics import NoSolution as NoSolution
    from tariffc.dsl.diagnostics import RuleError as RuleError
    from tariffc.dsl.diagnostics import TariffError as TariffError
    from tariffc.runtime.result import Result as Result
    from tariffc.studies.compare import Comparison as Comparison
    from tariffc.studies.diff import Diff as Diff
    from tariffc.studies.explain import Explanation as Explanation
    from tariffc.studies.probe import Probe as Probe
    from tariffc.studies.sweep import Sweep as Sweep

_HOMES = {
    "CheckFailed": "tariffc.dsl.diagnostics",
    "Comparison": "tariffc.studies.compare",
    "DataError": "tariffc.dsl.diagnostics",
    "Diagnostic": "tariffc.dsl.diagnostics",
    "Diff": "tariffc.studies.diff",
    "Explanation": "tariffc.studies.explain",
    "NoSolution": "tariffc.dsl.diagnostics",
    "Probe": "tariffc.studies.probe",
    "Result": "tariffc.runtime.result",
    "RuleError": "tariffc.dsl.diagnostics",
    "Rules": "tariffc._rules",
    "Sweep": "tariffc.studies.sweep",
    "TariffError": "tariffc.dsl.diagnostics",
    "bundled": "tariffc._rules",
    "check": "tariffc._checks",
    "compare": "tariffc._studies",
    "diff": "tariffc._studies",
    "document": "tariffc._authoring",
    "explain": "tariffc._explaining",
    "format_rules": "tariffc._authoring",
    "import_case": "tariffc._importing",
    "load": "tariffc._rules",
    "new": "tariffc._authoring",
    "probe": "tariffc._sweeping",
    "report": "tariffc._studies",
    "run_examples": "tariffc._checks",
    "sweep": "tariffc._sweeping",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'tariffc' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__():
        return __all__
