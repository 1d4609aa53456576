"""The public docstrings have their sections, and their examples run."""

import doctest
import inspect
import runpy

import pytest

import targetfactor as tf
from examples import ROOT, go_offline

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PUBLIC = [getattr(tf, name) for name in tf.__all__]
RETURNED = runpy.run_path(str(ROOT / "docs/build.py"))["RETURNED"]
WITH_EXAMPLES = [  # A class's methods are searched too. Each example starts with no names defined.
    docstring
    for item in PUBLIC + RETURNED
    for docstring in doctest.DocTestFinder().find(item, globs={})
    if docstring.examples
]


def each_of(items):
    return pytest.mark.parametrize("item", items, ids=lambda item: item.__name__)


@each_of(PUBLIC)
def test_a_public_name_has_an_example(item):
    assert "\n\nExamples\n--------\n" in inspect.getdoc(item)


@each_of(PUBLIC + RETURNED)
def test_what_returns_something_says_what(item):
    members = vars(item) if inspect.isclass(item) else {item.__name__: item}
    silent = [
        name
        for name, member in members.items()
        if inspect.isfunction(member) and not name.startswith("_")
        if inspect.signature(member).return_annotation is not None
        if "\n\nReturns\n-------\n" not in (inspect.getdoc(member) or "")
    ]
    assert silent == []


def test_a_jobs_options_come_between_its_summary_and_its_result():
    text = tf.forecast.__doc__
    assert text.index("\nParameters\n") < text.index("\nhorizons\n") < text.index("\nReturns\n")


@pytest.mark.slow
@pytest.mark.parametrize("docstring", WITH_EXAMPLES, ids=lambda docstring: docstring.name)
def test_examples_run(docstring, tmp_path, monkeypatch):
    go_offline(tmp_path, monkeypatch)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(docstring).failed == 0
