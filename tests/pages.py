"""Reading a report as a person would."""

import html
import re


def _visible(markup):
    markup = re.sub("<style>.*?</style>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def text_of(path):
    """Give all that a reader can see, with its white space evened out."""
    return _visible(path.read_text("utf-8"))


def assert_views_agree(result, folder):
    """Check that each printed line is also in the notebook and on the saved page, word for word."""

    def words(text):
        return " ".join(re.sub(r"\(\* actual\)|[()=*]", "", text).split())

    lines = [words(line) for line in str(result).splitlines() if line.strip("-")]
    assert len(lines) > 4
    for view in (_visible(result._repr_html_()), text_of(folder / "report.html")):
        assert [line for line in lines if line not in words(view)] == []
