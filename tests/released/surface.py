"""Describe the public surface of whichever targetfactor is installed, as flat facts.

A later release may add facts, and may extend a list at its end. It may not lose or change one.
"""

import dataclasses
import inspect
import json
import tempfile
from importlib import import_module
from pathlib import Path

import pandas as pd
import typer

import targetfactor as tf
from targetfactor import compat


def public(names):
    return [name for name in names if not name.startswith("_")]


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    by_position = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    facts = {f"{name}: positional": by_position}
    for p in parameters:
        default = "required" if p.default is p.empty else repr(p.default)
        facts[f"{name}({p.name})"] = default
    return facts


def members(name, kind):
    """What the project itself defines on a class and its bases."""
    facts = {}
    for base in reversed(kind.__mro__):
        for member in public(vars(base)) if base.__module__.startswith("targetfactor") else ():
            if isinstance(vars(base)[member], classmethod):  # no constructor is documented
                continue
            facts[f"{name}.{member}"] = "exists"
            if inspect.isfunction(getattr(kind, member)) and not member.startswith("set_"):
                facts |= signature(f"{name}.{member}", getattr(kind, member))
    return facts


def attributes(name, instance):
    fields = dataclasses.fields(instance) if dataclasses.is_dataclass(instance) else ()
    names = public([field.name for field in fields] or vars(instance))
    return {f"{name}.{attribute}": "exists" for attribute in names}


def python_names():
    facts = {}
    for module in (tf, compat):
        for name in module.__all__:
            item = getattr(module, name)
            facts[f"{module.__name__}.{name}"] = "exists"
            if inspect.isfunction(item) or hasattr(item, "fit"):
                facts |= signature(name, item)
            if inspect.isclass(item):
                facts |= members(name, item)
                outside = [b for b in item.__mro__ if not b.__module__.startswith("targetfactor")]
                facts |= {f"{name} is a {base.__name__}": "exists" for base in outside[:1]}
    return facts


def fitted_attributes():
    draw = tf.simulate(n_periods=60)
    X = pd.DataFrame(draw.X).add_prefix("x")
    model = tf.PTFA("auto").fit(X, draw.y)
    facts = attributes("PTFA", model) | attributes("PPCA", tf.PPCA().fit(X))
    facts |= attributes("Estimates", model.smooth(X)) | attributes("Simulation", draw)
    for name in compat.__all__:
        arguments = [draw.X] if "PCA" in name else [draw.X, draw.y]
        if "Mixed" in name:
            arguments = [draw.X, draw.y[::3], 3]
        model = getattr(compat, name)(2)
        model.fit(*arguments)
        facts |= attributes(name, model)
    return facts


def command_line():
    group = typer.main.get_command(import_module("targetfactor.cli")._app)
    facts = {}
    for name, command in {"targetfactor": group, **group.commands}.items():
        for option in command.params:
            for flag in option.opts + option.secondary_opts:
                usage = {"default": repr(option.default), "required": option.required}
                facts[f"{name} {flag}"] = usage | {"repeats": option.multiple}
    return facts


def charts(result):
    """The refusal of an unknown chart lists the known ones, the default first."""
    try:
        result.plot(chart="?")
    except tf.InputError as error:
        return str(error).partition("Choose from: ")[2].rstrip(".").split(", ")


def outputs(name, result):
    facts = attributes(name, result) | members(name, type(result))
    facts[f"{name}: class"] = type(result).__name__
    facts[f"{name}: main chart"] = charts(result)[0]
    facts |= {f"{name}: chart {chart}": "exists" for chart in charts(result)}
    facts |= {f"{name}: setting {key}": repr(value) for key, value in result.settings.items()}
    for table, frame in result.tables.items():
        facts[f"{name}: {table} kinds"] = [dtype.kind for dtype in frame.dtypes]
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        for path in Path(folder).iterdir():
            columns = list(pd.read_csv(path)) if path.suffix == ".csv" else "exists"
            facts[f"{name}: {path.name}"] = columns
        record = json.loads(Path(folder, "run.json").read_text("utf-8"))
    facts[f"{name}: command"] = record["command"]
    return facts | {f"{name}: run.json {key}": "exists" for key in record}


def jobs(data):
    """`data` has monthly series, among them y, and the quarterly level gdp."""
    growth = {"transform": {"gdp": "cca"}}
    runs = {
        "forecast": tf.forecast(data, "y", [1, 2], **growth),
        "backtest": tf.backtest(data, "y", first_origin="2007-01", **growth),
        "nowcast": tf.nowcast(data, "gdp", previous=data[:-1], **growth),
        "track_record": tf.track_record(data, "gdp", "2007-06", **growth),
        "index": tf.index(data, ["y", "gdp"], factors=2, **growth),
        "inspect": tf.inspect(data, **growth),
        "simulation": tf.replicate("simulation", quick=True),
    }
    return {key: fact for name, run in runs.items() for key, fact in outputs(name, run).items()}


def replications(folder):
    """These need the real files."""
    fred_md = folder / "fred-md/fred-md-2023-04.csv"
    inputs = {
        "macro": fred_md,
        "equity": folder / "goyal/Data2023.xlsx",
        "fci": [fred_md, folder / "fred"],
    }
    facts = {}
    for name, data in inputs.items():
        facts |= outputs(name, tf.replicate(name, data, quick=True))
    return facts


def describe(data):
    return python_names() | fitted_attributes() | command_line() | jobs(data)
