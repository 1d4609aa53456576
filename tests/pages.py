"""Reading a report as a person would."""

import html
import re


def text_of(path):
    """All that a reader can see, with its white space evened out."""
    page = re.sub("<style>.*?</style>", "", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())
