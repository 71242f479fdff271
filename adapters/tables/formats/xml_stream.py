"""Streams the elements of a large XML document in bounded memory, and refuses a DTD."""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from defusedxml import DTDForbidden
from defusedxml.ElementTree import DefusedXMLParser

from adapters.tables.formats.limits import MIB, too_large
from domain.errors import InvalidInput

# Small chunks keep few elements alive at once, which spares the garbage collector.
CHUNK = 8192
MAX_ELEMENT = 2 * MIB
# The parser copies a namespace into each name that uses it, so a long one multiplies the work.
_LONG_NAMESPACE = re.compile(
    r"""xmlns(?=[:\s=])(?:[^"'<>]{300}|[^"'<>]{0,300}+(?:"[^"<]{300}|'[^'<]{300}))"""
)


@lru_cache(maxsize=1024)
def local_name(name: str) -> str:
    return name.rpartition("}")[2]


def namespace_of(element: Element) -> str:
    """The namespace in braces, ready to put before a local name."""
    return element.tag[: element.tag.find("}") + 1]


def element_too_long() -> InvalidInput:
    return too_large(f"a row or other XML element of over {MAX_ELEMENT // MIB} MiB")


def stream_elements(
    chunks: Iterable[str], containers: Collection[str] = ()
) -> Iterator[tuple[Element, Element]]:
    """Yield `(parent, element)` for each child of the root, whole, and then forget it.

    A child whose local name is in `containers` may be too large to hold. Its own children are
    yielded in the same way, and then it is yielded empty.
    """
    # The tree is built under an element of our own, which lets us see it while it grows.
    # That is much quicker than `iterparse`, which makes an event of every element.
    builder = TreeBuilder()
    document = builder.start("document", {})
    parser = XMLParser(target=builder)
    # The C parser cannot refuse a DTD, so a slower one reads ahead of it until the root starts.
    prolog_parser = DefusedXMLParser(forbid_dtd=True)
    unfinished = 0
    previous = ""
    for chunk in chunks:
        if _LONG_NAMESPACE.search(previous[-700:] + chunk):
            raise too_large("an XML namespace of over 300 characters")
        previous = chunk
        if len(document) == 0:
            try:
                prolog_parser.feed(chunk)
            except DTDForbidden:
                raise InvalidInput(
                    "The workbook's XML has a DTD, which is not read; save it again as .xlsx or CSV"
                ) from None
        parser.feed(chunk)
        unfinished += len(chunk)
        if len(document) and (finished := _take_finished(document[0], containers, is_open=True)):
            unfinished = 0
            yield from finished
        if unfinished > MAX_ELEMENT:
            raise element_too_long()
    parser.close()
    yield from _take_finished(document[0], containers, is_open=False)


def _take_finished(
    parent: Element, containers: Collection[str], is_open: bool
) -> list[tuple[Element, Element]]:
    children = list(parent)
    # While the parent is open, the parser may still be adding to its last child.
    last = children.pop() if is_open and children else None
    del parent[: len(children)]
    finished = []
    for child in children:
        if local_name(child.tag) in containers:
            finished += _take_finished(child, containers, is_open=False)
        finished.append((parent, child))
    if last is not None and local_name(last.tag) in containers:
        finished += _take_finished(last, containers, is_open=True)
    return finished
