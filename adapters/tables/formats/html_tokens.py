"""Splits HTML into tags and text.

The standard library's parser is not used because unclosed tags take it quadratic time.
"""

import html
import re
from collections.abc import Iterator

from adapters.tables.formats.limits import MIB, too_large

# Every branch either matches or fails at once, and an unclosed construct runs to the end.
_TOKEN = re.compile(
    r"""<!--.*?(?:-->|\Z)
    | <(script|style|xml|title|textarea|select)(?=[\s>]).*?(?:</\1\s*+>|\Z)
    | <(?P<tag>/?[a-z][^\s/>]*+)(?P<attributes>(?:[^>=]++|=\s*+(?:"[^"]*+"|'[^']*+')?+)*+)>?
    | <[!?/][^>]*+>?
    | (?P<text><?[^<]*+)""",
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
_ATTRIBUTE = re.compile(r"""([^\s=/]++)(?:\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|(\S*+)))?""")
_MAX_TOKEN = 2 * MIB


def tokens(page: str) -> Iterator[tuple[str, str]]:
    """Yield `("td", its attributes)`, `("/td", "")` or `("", text)`, with entities as written.

    Comments, scripts, styles and the like are left out.
    """
    for token in _TOKEN.finditer(page):
        tag, attributes, text = token.group("tag", "attributes", "text")
        if tag:
            yield tag.lower(), attributes
        elif text:
            if len(text) > _MAX_TOKEN:
                raise too_large(f"a text of over {_MAX_TOKEN // MIB} MiB")
            yield "", text


def parse_attributes(written: str) -> dict[str, str]:
    if len(written) > _MAX_TOKEN:
        raise too_large(f"a tag of over {_MAX_TOKEN // MIB} MiB")
    return {
        name.lower(): html.unescape(double_quoted or single_quoted or bare)
        for name, double_quoted, single_quoted, bare in _ATTRIBUTE.findall(written)
    }
