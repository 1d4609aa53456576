"""Rewrite api.md from the docstrings."""

import inspect
from pathlib import Path
from pkgutil import resolve_name

import targetfactor as tf
from targetfactor.briefing.run import Briefing
from targetfactor.data.simulation import Simulation
from targetfactor.jobs.outlook import PathResult
from targetfactor.models.analysis.uncertainty import Uncertainty
from targetfactor.models.estimates import Estimates
from targetfactor.report.result import Result

HERE = Path(__file__).parent
JOBS = "forecast", "backtest", "nowcast", "track_record", "index", "factors", "inspect", "replicate"
RETURNED = [Result, PathResult, *(resolve_name(getattr(tf, job).result) for job in JOBS), Briefing]
RETURNED += [Estimates, Uncertainty, Simulation]


def call(name, item):
    if not (inspect.isfunction(item) or hasattr(item, "fit")):
        return name
    shown = inspect.signature(item).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in shown if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def entry(name, item, level="###"):
    heading = f"`{call(name, item)}`\n\n" if call(name, item) != name else ""
    text = f"{level} {name}\n\n{heading}```text\n{inspect.getdoc(item)}\n```\n"
    methods = ""
    for method, member in vars(item).items() if inspect.isclass(item) else ():
        is_method = hasattr(member, "__get__")  # A property counts, but not a field's default.
        is_shown = is_method and not method.startswith(("_", "set_"))
        if is_shown and (doc := inspect.getdoc(member)):
            if inspect.isfunction(member):
                methods += "\n" + entry(f"{name}.{method}", member, "####")
            else:
                text += f"\n- `{method}`: {' '.join(doc.split())}"
    return text.rstrip() + "\n" + methods


def reference():
    parts = [
        "# API reference\n\n`make docs` writes this page from the docstrings. The names here, "
        "`targetfactor.compat` and the\ncommand line are public. Every other module is private.\n",
        "## In `targetfactor`\n",
        *(entry(name, getattr(tf, name)) for name in tf.__all__),
        "## What they return\n",
        *(entry(kind.__name__, kind) for kind in RETURNED),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    (HERE / "api.md").write_text(reference(), encoding="utf-8")
