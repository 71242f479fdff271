"""Makes a provider's names and words fit to use: in GraphQL, in JMESPath and in a comment."""

import json
import re
import unicodedata
from collections.abc import Iterable

from domain.fetch.fields import GRAPHQL_NAME

# Without these, GitHub's `+1` and `-1` would differ only by a number that we add.
_SIGNS = {"+": "plus ", "-": "minus "}


def loose(name: str) -> str:
    """The spelling by which an answer's key fits a field."""
    return name.lower().replace("_", "").replace("-", "")


class Names:
    """Gives each of a provider's names one that GraphQL can hold, and none twice.

    The names among `known` that need no change keep themselves, whatever the order of asking.
    """

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._given = {name: name for name in known if GRAPHQL_NAME.fullmatch(name)}
        self._taken = set(map(loose, self._given))

    def of(self, original: str) -> str:
        if original not in self._given:
            self._given[original] = self.new(original)
        return self._given[original]

    def new(self, original: str) -> str:
        wanted = original if GRAPHQL_NAME.fullmatch(original) else _camel_case(original)
        name, number = wanted, 1
        while loose(name) in self._taken:
            number += 1
            name = f"{wanted}{number}"
        self._taken.add(loose(name))
        return name


def _camel_case(name: str) -> str:
    name = re.sub(r"^[+-](?=[0-9])", lambda sign: _SIGNS[sign[0]], name)
    letters = (
        each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each)
    )
    first, *others = re.findall("[A-Za-z0-9]+", "".join(letters)) or ["field"]
    start = first.lower() if first.isupper() else first[0].lower() + first[1:]
    joined = start + "".join(word[0].upper() + word[1:] for word in others)
    return f"_{joined}" if joined[0].isdigit() else joined


def jmespath_key(key: str) -> str:
    if key.isascii() and key.isidentifier():
        return key
    return json.dumps(key, ensure_ascii=not key.isprintable())


def one_line(text: object, limit: int = 200) -> str:
    """With no character that could end a YAML comment or command a terminal."""
    line = " ".join("".join(each if each.isprintable() else " " for each in str(text)).split())
    return line if len(line) <= limit else f"{line[: limit - 3]}..."
