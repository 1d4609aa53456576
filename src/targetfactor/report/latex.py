"""Tables as LaTeX, for the packages booktabs, longtable and, for shading, colortbl."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from .grid import Grid, Panel
from .words import printable

DOCUMENT = "tables.tex"
_ROWS_ON_A_PAGE = 30
# A leading star marks a chosen number.
_NUMBER = re.compile(r"(\*?)([-+]?\d+(?:,\d{3})*(?:\.\d+)?)")
_SPELT_OUT = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # At the start of a row, these would be read as options of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Typeset:
    """A table as a paper prints it, in plain text. The first column is aligned to the left."""

    caption: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def escaped(text: object) -> str:
    """Escape text, so that LaTeX prints it as it stands and never runs it."""
    composed = unicodedata.normalize("NFC", printable(text))
    spelt = "".join(_SPELT_OUT.get(character, character) for character in composed)
    return re.sub(r"([-'])(?=\1)", r"\1{}", spelt)  # Two in a row would become one sign.


def _cell(text: str) -> str:
    """Set a number as mathematics, for its minus sign, and escape anything else."""
    if number := _NUMBER.fullmatch(text):
        star, digits = number[1], number[2].replace(",", "{,}")
        return f"$^*{{{digits}}}$" if star else f"${digits}$"
    return escaped(text)


def _line(cells: list[str]) -> str:
    return " & ".join([escaped(cells[0]), *map(_cell, cells[1:])]) + r" \\"


def _body(rows: list[list[str]]) -> list[str]:
    """Write the rows. One with no label belongs to the row above, and stays on its page."""
    lines = [_line(row) for row in rows]
    for above, row in enumerate(rows[1:]):
        if not row[0]:
            lines[above] += "*"
    return lines


def _environment(
    name: str, caption: str, n_columns: int, head: list[str], body: list[str], note: str
) -> str:
    """Write a float if the rows fit on a page, and otherwise a longtable."""
    columns = "l" + "r" * (n_columns - 1)
    caption = rf"\caption{{{escaped(caption)}}}\label{{tab:{name}}}"
    head = [r"\toprule", *head, r"\midrule"]
    ending = [rf"\par\smallskip\noindent\parbox{{\linewidth}}{{{escaped(note)}}}"] if note else []
    if len(body) <= _ROWS_ON_A_PAGE:
        lines = [r"\begin{table}[htbp]", r"\centering\footnotesize", caption, r"\smallskip"]
        lines += [rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\bottomrule"]
        lines += [r"\end{tabular}", *ending, r"\end{table}"]
    else:
        lines = [r"\begingroup\footnotesize", rf"\begin{{longtable}}{{{columns}}}"]
        lines += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"]
        lines += [r"\bottomrule", r"\endfoot", *body]
        lines += [r"\end{longtable}", *ending, r"\endgroup"]
    return "\n".join(lines) + "\n"


def _panel(name: str, grid: Grid, panel: Panel) -> str:
    """Write a panel of a grid. Each variable's name and units have a row of their own."""
    n_columns, body = len(panel.periods) + 1, []
    spans = "".join(rf" & \multicolumn{{{n}}}{{l}}{{{upper}}}" for upper, n in panel.spans)
    head = [*([spans + r" \\"] if spans else []), _line(["", *panel.headings])]
    for each in panel.variables:
        title = rf"\textbf{{{escaped(each.name.text)}}}\quad {escaped(each.units)}"
        body.append(rf"\multicolumn{{{n_columns}}}{{l}}{{{title}}} \\*")
        for line in each.lines:
            cells = [
                r"\cellcolor[gray]{0.9}" * (period in line.actual) + _cell(each.text(line, period))
                for period in panel.periods
            ]
            body.append(" & ".join([rf"\quad {escaped(line.label)}", *cells]) + r" \\*")
        body[-1] = body[-1].removesuffix("*")  # A page may break only between variables.
    return _environment(name, grid.title, n_columns, head, body, grid.note)


def _table(name: str, table: Typeset | Grid) -> str:
    if isinstance(table, Grid):
        panels = enumerate(table.panels(), 1)
        return "".join(_panel(f"{name}-{i}" if i > 1 else name, table, each) for i, each in panels)
    head, body = [_line(table.headings)], _body(table.rows)
    return _environment(name, table.caption, len(table.headings), head, body, table.note)


def _stand_ins(text: str) -> list[str]:
    """Make pdfLaTeX print the code of a character that it lacks, where it would have stopped."""
    return [
        rf"\ifdefined\DeclareUnicodeCharacter\ifcsname u8:\detokenize{{{character}}}\endcsname"
        rf"\else\DeclareUnicodeCharacter{{{ord(character):04X}}}{{{{[}}U+{ord(character):04X}]}}"
        r"\fi\fi"
        for character in sorted(set(text))
        if not character.isascii()
    ]


def _document(tables: Mapping[str, str]) -> str:
    lines = [
        r"\documentclass{article}",
        r"\usepackage[landscape,margin=15mm]{geometry}",
        r"\ifdefined\DeclareUnicodeCharacter\usepackage[T1]{fontenc}\fi",
        r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        r"\usepackage{booktabs,longtable,colortbl}",
        *_stand_ins("".join(tables.values())),
        r"\begin{document}",
        *(rf"\input{{{name}}}\clearpage" for name in tables),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def latex_files(tables: Mapping[str, Typeset | Grid]) -> dict[str, bytes]:
    """Write NAME.tex for each table, to input into a paper, and a document that has them all."""
    texts = {f"{name}.tex": _table(name, table) for name, table in tables.items()}
    texts[DOCUMENT] = _document(texts)
    return {name: text.encode() for name, text in texts.items()}
