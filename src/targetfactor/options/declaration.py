"""The declaration of an option, and the public function that a class of options becomes."""

import ast
import functools
import inspect
import itertools
import linecache
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from inspect import Parameter
from typing import Any, Literal, NamedTuple, ParamSpec, TypeVar

from ..arguments import as_list
from ..errors import InputError, listing
from ..progress import showing, working
from .forms import Form

OneOrMore = str | Sequence[str]
Arguments = ParamSpec("Arguments")
Settings = TypeVar("Settings")
Returned = TypeVar("Returned")


@dataclass(frozen=True, eq=False)
class Option:
    """Declares a field of a settings class, as in `lags: Annotated[int, Option(Whole(0))] = 4`.

    The string below the field is its help. A second paragraph there is for Python only, and is left
    out of the command's help.

    Attributes
    ----------
    form
        The values that it takes, and how a command and a project file write them.
    flags
        The command's flags, where they are not just the field's name. A word without dashes, such
        as "DATA", makes it a positional argument of the command.
    check
        Raises an InputError if the value does not suit the other options. It is called with the
        options that its parameters name, once those have passed their own forms.
    settle
        Is called in the same way, after every check, and returns the value to use.
    top
        Whether the key may stand at the top of a project file. "with data" withholds it from the
        sections that name their own data.
    adds_tables
        The optional tables that giving it adds to the result. Their files can then be guarded
        before the work, and not only after it.
    is_key
        False for the two options that a command or a briefing sets itself: `resume` and `progress`.
    """

    form: Form
    _: KW_ONLY
    flags: tuple[str, ...] = ()
    check: Callable[..., object] | None = None
    settle: Callable[..., Any] | None = None
    top: Literal["never", "always", "with data"] = "never"
    adds_tables: tuple[str, ...] = ()
    is_key: bool = True


class Declared(NamedTuple):
    """An option, together with its help and the parameter that it becomes."""

    option: Option
    parameter: Parameter
    help: str

    @property
    def is_required(self) -> bool:
        return self.parameter.default is Parameter.empty


@functools.cache
def _help_in(module: str) -> dict[tuple[str, str], str]:
    """Find the string below each field in a module's source, by class and field."""
    names = vars(sys.modules[module])
    tree = ast.parse("".join(linecache.getlines(names.get("__file__", ""), names)))
    found = {}
    for kind in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        for pair in itertools.pairwise(kind.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                    found[kind.name, name] = inspect.cleandoc(text)
    return found


@functools.cache
def options_of(kind: Any) -> dict[str, Declared]:
    """List a settings class's options: the positional ones, its own, and then the inherited."""
    owners: dict[str, type] = {}
    for base in kind.__mro__:
        owners |= {name: base for name in inspect.get_annotations(base) if name not in owners}
    order, found = list(owners), {}
    for each in sorted(fields(kind), key=lambda f: order.index(f.name) if f.kw_only else -1):
        annotated: Any = each.type
        annotation, owner = annotated.__origin__, owners[each.name]
        parameter = Parameter(
            each.name,
            Parameter.KEYWORD_ONLY if each.kw_only else Parameter.POSITIONAL_OR_KEYWORD,
            default=Parameter.empty if each.default is MISSING else each.default,
            annotation=getattr(annotation, "__forward_arg__", annotation),
        )
        text = _help_in(owner.__module__).get((owner.__name__, each.name), "")
        found[each.name] = Declared(annotated.__metadata__[-1], parameter, text)
    return found


def examine(
    options: Mapping[str, Declared], given: Mapping[str, Any], faulty: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, InputError]]:
    """Check the values given. Return every option's value, and the mistakes by option.

    A check is skipped if it needs an option with a mistake, so that each is reported only once.
    `faulty` names the options that the caller has already found to be wrong.
    """
    values = {name: given.get(name, each.parameter.default) for name, each in options.items()}
    mistakes: dict[str, InputError] = {}

    def attempt(name: str, rule: Callable[..., Any], *first: Any) -> Any:
        needed = list(inspect.signature(rule).parameters)[len(first) :]
        if {name, *needed}.isdisjoint([*faulty, *mistakes]):
            try:
                return rule(*first, **{key: values[key] for key in needed if key in values})
            except InputError as error:
                mistakes[name] = error
        return None

    for name, (option, parameter, _) in options.items():
        if values[name] is not parameter.default:
            values[name] = attempt(name, option.form.checked, name, values[name])
    for name, (option, _, _) in options.items():
        if option.check:
            attempt(name, option.check)
    for name, (option, _, _) in options.items():
        if option.settle:
            values[name] = attempt(name, option.settle)
    return values, mistakes


def paths_in(options: Mapping[str, Declared], values: Mapping[str, Any]) -> list[str]:
    """The input files, folders and named sources that these values name."""
    given = [(options[name].option.form, values[name]) for name in options if name in values]
    return [path for form, value in given for path in form.inputs(value)]


def _docstring(summary: str, options: Mapping[str, Declared]) -> str:
    """Add the options to a function's docstring, in NumPy's style and before its Returns."""
    opening, returns, rest = inspect.cleandoc(summary).partition("\n\nReturns\n")
    lines = [opening, "", "Parameters", "----------"]
    for name, each in options.items():
        lines += [name, *(f"    {line}" for line in each.help.splitlines() if line)]
    return "\n".join(lines) + returns + rest


def _step(function: str, values: Mapping[str, Any]) -> str:
    """Name a call for the progress line, as in "track record of GDP"."""
    step, target = function.replace("_", " "), values.get("target")
    return step if target is None else f"{step} of {listing(as_list(target), 3)}"


def declared(
    kind: Callable[Arguments, Settings], result: str = ""
) -> Callable[[Callable[[Settings], Returned]], Callable[Arguments, Returned]]:
    """Turn a function of a settings class into a function of that class's options.

    The new function has their signature, documents them, and checks them. `result` names a job's
    result class as "module:Class", so that its output files are known without running it.
    """
    options = options_of(kind)

    def decorate(run: Callable[[Settings], Returned]) -> Callable[Arguments, Returned]:
        parameters = [each.parameter for each in options.values()]
        signature = inspect.signature(run).replace(parameters=parameters)

        @functools.wraps(run, assigned=("__module__", "__name__", "__qualname__"))
        def function(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            try:
                given = signature.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{run.__name__}() {error}") from None
            values, mistakes = examine(options, given)
            if mistakes:
                raise next(iter(mistakes.values()))
            build: Callable[..., Settings] = kind
            with showing(values.get("progress", False)), working(_step(run.__name__, values)):
                return run(build(**values))

        function.__doc__ = _docstring(run.__doc__ or "", options)
        vars(function).update(__signature__=signature, options=options, result=result)
        return function

    return decorate
