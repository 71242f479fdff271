"""Gathers the text of an HTML cell as a browser shows it, without footnote marks."""

import re

from adapters.tables.formats.html_tokens import parse_attributes

SPACE = re.compile(r"[ \t\r\n\f]+")
_LINE_BREAKS = frozenset({"br", "p", "/p", "div", "/div", "li"})
_HIDING_STYLE = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.IGNORECASE)
_WITHOUT_END_TAG = frozenset({"br", "img", "input", "hr", "wbr", "link", "meta"})
_FOOTNOTE_MARK = re.compile(r"(?:[\[(][^\])]{1,20}[\])]|[*†‡]|[0-9a-z](?![0-9a-z])|[ ,])*+")


class CellText:
    """Takes the tags and text inside one cell at a time."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        # The hidden element's tag, and how many elements with that tag are open from it inwards.
        self._hidden_tag = ""
        self._hidden_depth = 0
        # The index of the first piece inside an open <sup>.
        self._superscript_start: int | None = None

    def take(self, tag: str, content: str) -> None:
        if self._hidden_depth:
            self._hidden_depth += (tag == self._hidden_tag) - (tag == f"/{self._hidden_tag}")
        elif not tag:
            self._pieces.append(SPACE.sub(" ", content))
        elif content and tag not in _WITHOUT_END_TAG and _is_hidden(content):
            self._hidden_tag, self._hidden_depth = tag, 1
        elif tag in _LINE_BREAKS:
            self._pieces.append("\n")
        elif tag == "sup":
            self._superscript_start = len(self._pieces)
        elif tag == "/sup":
            self._end_superscript()

    def finish(self) -> str:
        """Return the cell's text, with its entities as written, and get ready for the next cell."""
        self._end_superscript()
        text = "".join(self._pieces)
        self._pieces.clear()
        self._hidden_depth = 0
        return text

    def _end_superscript(self) -> None:
        start, self._superscript_start = self._superscript_start, None
        if start is None:
            return
        raised = "".join(self._pieces[start:]).replace("&#91;", "[").replace("&#93;", "]")
        if _FOOTNOTE_MARK.fullmatch(raised):
            del self._pieces[start:]
        elif raised[0].isdigit():
            # These may be cents or a power. They must not run into the digits before them.
            self._pieces[start:] = [f"^{raised}"]


def _is_hidden(written_attributes: str) -> bool:
    lower = written_attributes.lower()
    if "none" not in lower and "hidden" not in lower:
        return False
    attributes = parse_attributes(written_attributes)
    return "hidden" in attributes or bool(_HIDING_STYLE.search(attributes.get("style", "")))
