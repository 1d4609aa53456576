"""The words and marks that tables use, each written down once."""

import re


def _any_case(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


# Flags: letters for provisional, revised and the like, and marks that point to a note.
FLAG_LETTERS = "(?!bn)[bdefnprsuz]{1,3}"
NOTE_MARK = r"[*†‡]+|[(\[][A-Za-z]{1,2}[)\]]|\[(?:note[ ])?\d\d?\]|⁽?[⁰¹²³⁴-⁹]+[⁾)]?"

# A quarter within its year, in small letters: q1, 1t, 1st quarter, iii, jan-mar. Other languages'
# words are translated first, but their symbols, such as T1 and K1, are too short to need it.
_QUARTER_WORD = r"(?:qtr|quarter)s?\.?"
_QUARTER_NAMES = {
    **{"i": 1, "ii": 2, "iii": 3, "iv": 4},
    **{"jan-mar": 1, "apr-jun": 2, "jul-sep": 3, "oct-dec": 4},
}
QUARTER = (
    rf"(?:(?:[qtk]|kw|{_QUARTER_WORD}) ?0?(?P<after>[1-4])"
    rf"|(?P<before>[1-4])(?:[qt]|[^\s\d]{{0,3}} {_QUARTER_WORD})"
    rf"|(?<!\d)(?P<named>{'|'.join(_QUARTER_NAMES)})(?!\d)(?:\.? {_QUARTER_WORD})?)"
)


def is_spelt_as_quarter(text: str) -> bool:
    """Tell whether a text has a word for quarter. Q1 or IV alone may number anything."""
    return re.search(_QUARTER_WORD, text.lower()) is not None


def quarter_in(match: re.Match[str]) -> int:
    """Return the number of the quarter in a match of a pattern that includes `QUARTER`."""
    return _QUARTER_NAMES.get(match["named"]) or int(match["after"] or match["before"])


# Headings of the parts of a date.
DATE_PARTS = {
    "year": "year|yr|yyyy",
    "quarter": f"q|{_QUARTER_WORD}",
    "month": "month|mm",
    "week": "week|wk",
    "period": "period",  # months, or quarters if it never passes four
    "day": "day|dd",
}
# These head a column of dates, but also give a series' frequency, or just say "data".
VAGUE_DATE_WORDS = _any_case("day|week|month|quarter|qtr|years?|data")
DATE_WORDS = _any_case(
    r"(?:(?:observation|obs|ref|reference|calendar|sas|trade)[ _]?)?(?:dates?|time|periods?|"
    r"time[ _]?(?:period|stamp)|datetime|y{4}(?:q|m+|mmdd)?|ds|datum|zeit|fecha|période|periodo|"
    rf"{VAGUE_DATE_WORDS.pattern})"
)

# Headings of the lines that name or describe each series.
NAME_WORDS = _any_case(
    r"cdid|mnemonic|ticker|symbol|(?:(?:series|variable|indicator)[ _]?)?(?:id|code|name|key)?"
)
# These are surer to head the key of a long table. The last are those of forecasting libraries.
SERIES_WORDS = _any_case(
    "id|name|ticker|symbol|mnemonic|cdid|(?:series|variable|indicator)[ _]?(?:id|code|name|key)?"
)
ID_WORDS = _any_case("(?:unique|item)[ _]?id")
TITLE_WORDS = _any_case(
    r"(?:(?:series|variable|indicator|long|full)[ _]?)?"
    r"(?:title|description|descriptor|label|titel|bezeichnung|libellé|descripción)"
    r"|(?:long|full)[ _]?name|\.?desc"
)
UNIT_WORDS = _any_case(
    r"(?:pre)?units?(?:[ _](?:of )?measure(?:ment)?)?|uom|measure|measured in|"
    r"(?:maß)?einheit|unité|unidad(?:es)?|unità"
)
SCALE_WORDS = _any_case(r"scale|scalar_factor|(?:unit )?multiplier|dimension")
PLACE_WORDS = _any_case(
    r"(?:country|geo|location|region|state|province|city|(?:ref(?:erence)?[ _])?area|iso\d?)"
    r"(?:[ _]?(?:code|id|name))?"
)
GROUP_WORDS = _any_case("groups?")
# Under these, labels such as Q1 to Q4 or I to XII number the members of a panel.
CLASS_WORDS = _any_case(
    rf"(?:.*[ _])?(?:\w*[rn]til\w*|class|category|group|grade|type|question|{PLACE_WORDS.pattern})"
)
METADATA_WORDS = _any_case(
    r"#.*|factors|transfo.*|\.?l?source.*|quelle|freq.*|.*notes?|remarks?|comments?|kommentar|"
    r".*updated?|release.*|seasonal.*|currency|author|created.*|export.*|download.*|"
    rf"description|{UNIT_WORDS.pattern}|{SCALE_WORDS.pattern}"
)

# The text of a cell that gives units, and so is not a name.
UNIT_TEXT = _any_case(
    r"[(\[]?(?:in )?(?:.*(?:[%$€£¥]|= ?100).*|(?:per ?cent\w*|pct|prozent|index|points?|ratio|"
    r"number|persons?|units?|tonnes?|thousands?|[mb]illions?|mio|mrd|mn|bn|n?sa|saar|"
    r"usd|eur|gbp|jpy|chf|cad|aud|cny)\b.{0,30})"
)


_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def narrow(text: str) -> str:
    """Replace the full-width digits and signs of East Asian text by ordinary ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def bare_heading(text: str) -> str:
    """Strip a trailing colon, or the words that SDMX files add, as in OBS_VALUE:Reading."""
    coded = re.fullmatch(r"([A-Z][A-Z_]+):.*", text)
    return coded[1] if coded else text.rstrip(": ")
