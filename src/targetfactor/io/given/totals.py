"""Reading the option `totals`: from a mapping, from formulas, or from a table of parts."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ...arguments import as_name
from ...errors import InputError
from ...options.forms import TotalsOfParts
from ..tables.dialect import Dialect
from ..tables.headed import numbers_in, texts_in
from .rows import rows_with_roles

Weights = dict[str, float]
_EXAMPLE = '{"GDP": {"C": 1, "I": 1, "M": -1}}'
# A term is a sign, perhaps a weight, and a name. A name with a sign in it goes in quotes.
_TERM = re.compile(
    r"""\s*(?P<sign>[-+−]?)\s*(?:(?P<weight>\d*\.?\d+(?:e-?\d+)?)(?:\s*\*\s*|\s+(?![-+−\s])))?
    (?:"(?P<quoted>[^"]+)"\s*|(?P<name>[^-+−="*]*[^-+−="*\s])\s*)""",
    re.VERBOSE,
)


def _weights(total: str, parts: Any) -> Weights:
    """Check one breakdown: a mapping or a list of parts and weights, or a list of parts."""
    items = parts.items() if hasattr(parts, "items") else parts
    pairs = [each if isinstance(each, tuple) else (each, 1) for each in items]
    weights: Weights = {}
    for name, weight in pairs:
        if isinstance(weight, bool) or not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(
                f"totals gives {name} the weight {weight!r:.60} in {total}. Give a number, as in "
                f"{_EXAMPLE}. A part that is a total itself gets an entry of its own."
            )
        if as_name(name) in weights:
            raise InputError(
                f"totals has {name} twice among the parts of {total}. Keep one, or make two "
                "breakdowns."
            )
        weights[as_name(name)] = float(weight)
    if not any(weights.values()):
        raise InputError(f"totals has no parts for {total}. Name them, as in {_EXAMPLE}.")
    return {name: weight for name, weight in weights.items() if weight}


def _from_formula(total: str, formula: str) -> Weights:
    terms = list(_TERM.finditer(formula))
    is_whole = "".join(term[0] for term in terms) == formula and all(t["sign"] for t in terms[1:])
    if not is_whole or any(
        t["name"] and t["name"].count("(") != t["name"].count(")") for t in terms
    ):
        raise InputError(
            f"totals cannot read {formula.strip()!r} as the parts of {total}. Write them as "
            "C + I + 0.5 * G - M, without brackets, and put quotes round a name that has a sign."
        )
    signs = (1 if term["sign"] in ("", "+") else -1 for term in terms)
    pairs = zip(terms, signs, strict=True)
    return _weights(
        total, [(t["quoted"] or t["name"], s * float(t["weight"] or 1)) for t, s in pairs]
    )


def _from_table(given: Any, dialect: Dialect) -> Iterator[tuple[str, Weights]]:
    """Read rows of total, part, and perhaps weight and breakdown."""
    roles = {"total": "total|target|parent|aggregate", "part": "part|component|child|series"}
    roles |= {"weight": "weight|weights|sign", "breakdown": "breakdown"}
    sheet, rows, at, dialect, _ = rows_with_roles(
        given, "totals", dialect, roles, ["total", "part"]
    )
    if not rows:
        raise InputError(f"{sheet.where} has no rows under its headings. List the parts there.")
    weights = np.ones(len(rows))
    if "weight" in at:
        weights = numbers_in(sheet, rows, [at["weight"]], dialect)[at["weight"]]
    texts = (texts_in(sheet, rows, at.get(role)) for role in ("total", "breakdown", "part"))
    found: dict[tuple[str, str], list[tuple[str, float]]] = {}
    for i, weight, total, breakdown, part in zip(rows, weights.tolist(), *texts, strict=True):
        if not (total and part) or math.isnan(weight):
            raise InputError(
                f"{sheet.where}, {sheet.line(i)} lacks its total, its part or its weight. Fill "
                "them in on every row."
            )
        found.setdefault((as_name(total), breakdown), []).append((part, weight))
    return ((total, _weights(total, pairs)) for (total, _), pairs in found.items())


def _of_one_total(total: str, parts: Any) -> Iterator[tuple[str, Weights]]:
    """Read one entry of a mapping, which is a breakdown or a list of breakdowns."""
    is_list = isinstance(parts, list | tuple)
    if is_list and parts and all(isinstance(each, Mapping | list) for each in parts):
        yield from ((total, _weights(total, each)) for each in parts)
    elif is_list or hasattr(parts, "items"):
        yield total, _weights(total, parts)
    elif isinstance(parts, str):
        yield total, _from_formula(total, parts)
    else:
        raise InputError(f"totals has {parts!r:.60} for {total}. Give its parts, as in {_EXAMPLE}.")


def _breakdowns(given: Any, dialect: Dialect) -> Iterator[tuple[str, Weights]]:
    is_list = isinstance(given, list | tuple)
    if isinstance(given, Mapping):
        for total, parts in given.items():
            yield from _of_one_total(as_name(total), parts)
    elif is_list and not any(isinstance(row, Mapping) and "part" in row for row in given):
        for each in given:
            yield from _breakdowns(each, dialect)
    elif not TotalsOfParts.is_written_out(given):
        yield from _from_table(given, dialect)
    elif given.lstrip().startswith("{"):
        try:
            yield from _breakdowns(json.loads(given), dialect)
        except json.JSONDecodeError as error:
            raise InputError(f"totals is not JSON like {_EXAMPLE}: {error}.") from None
    else:
        total, _, formula = given.partition("=")
        yield from _of_one_total(as_name(total.strip().strip('"')), formula)


def read_totals(given: Any, dialect: Dialect | None = None) -> dict[str, list[Weights]]:
    """Return each total's breakdowns, as the weights of their parts.

    `dialect` says how a file of them is written.
    """
    totals: dict[str, list[Weights]] = {}
    for total, weights in _breakdowns(given, dialect or Dialect()):
        if weights not in totals.setdefault(total, []):
            totals[total].append(weights)
    return totals
