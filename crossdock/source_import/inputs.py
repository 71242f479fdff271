"""Decides what fills each value of a request: the account, a parameter or a constant."""

import re
from dataclasses import dataclass
from decimal import Decimal

from crossdock.source_import.names import Names, loose
from crossdock.source_import.schemas import Schema
from domain.fetch.templates import UNSAFE_PATH_SEGMENTS, Text

# What providers call an account, the likeliest first.
_OWNERS = "account|customer|user|member|player|contact|person|subscriber"
_ACCOUNT_NAMES = [
    re.compile(r"x?account(id|number|no)?s?"),
    re.compile(rf".*({_OWNERS})(id|number)s?|{_OWNERS}"),
    re.compile(r"ids?|uid|targetingkey"),
]
_CREDENTIAL_NAME = re.compile(r"(access|auth)?token|key|.*(apikey|secret|password|subscriptionkey)")
_EXPERIMENT_NAME = re.compile(r"(experiment|flag|feature)(id|key|name)?")


@dataclass(eq=False)
class Input:
    """One value that a request carries. `place` is path, query, header, cookie or body.

    `fill_inputs` gives it either a `placeholder` or a `constant`, or neither if it is left out.
    """

    name: str
    place: str
    schema: Schema
    is_required: bool = True
    placeholder: str | None = None
    constant: object = None

    @property
    def is_sent(self) -> bool:
        return self.placeholder is not None or self.constant is not None

    @property
    def only_value(self) -> object:
        values = self.schema.allowed_values
        return values[0] if len(values) == 1 and self._can_be_written(values[0]) else None

    @property
    def default(self) -> object:
        return next(filter(self._can_be_written, self.schema.each("default")), None)

    def _can_be_written(self, value: object) -> bool:
        if not isinstance(value, str):
            return isinstance(value, int | Decimal)
        if self.place in ("path", "query"):
            return value.isprintable() and value not in UNSAFE_PATH_SEGMENTS
        return value != "" and is_plain_text(value)


def is_plain_text(text: str) -> bool:
    """A header or a body has no way to escape text that looks like a placeholder."""
    try:
        return text.isprintable() and not Text.parse(text).names
    except ValueError:
        return False


def fill_inputs(inputs: list[Input], source: str, notes: list[str]) -> None:
    for each in inputs:
        if each.is_required:
            each.constant = each.only_value
        is_experiment = source == "EXPERIMENT" and _EXPERIMENT_NAME.fullmatch(loose(each.name))
        if is_experiment and not each.is_sent:
            each.placeholder = "experimentId"
    _place_account([each for each in inputs if not each.is_sent], notes)
    unfilled = [each for each in inputs if each.is_required and not each.is_sent]
    names, taken = Names(each.name for each in unfilled), set()
    for each in unfilled:
        if each.place != "path" and each.default is not None:
            each.constant = each.default
            notes.append(f"{each.name} is set to the document's default.")
            continue
        # Two keys of a body may have one name, as in `from.city` and `to.city`.
        is_second = each.place == "body" and each.name in taken
        each.placeholder = f"parameters.{(names.new if is_second else names.of)(each.name)}"
        if each.place != "path" and _CREDENTIAL_NAME.fullmatch(loose(each.name)):
            notes.append(
                f"If {each.name} is a credential, write it in place of {{{each.placeholder}}}, "
                "or every caller will have to send it."
            )
        if each.place == "body":
            taken.add(each.name)
            if each.schema.kind not in ("string", None):
                notes.append(
                    f"Parameters are text, but the body's {each.name} should be of type "
                    f"{each.schema.kind}. If the provider minds, write a value there."
                )


def _place_account(inputs: list[Input], notes: list[str]) -> None:
    account = next((each for each in inputs if each.place == "path"), None) or _likeliest(inputs)
    if account is None:
        notes.append(
            "No parameter looks like an account, so every account gets the same answer. "
            "Put {accountId} where it belongs."
        )
        return
    for each in inputs:
        if each is account or (each.is_required and each.name == account.name):
            each.placeholder = "accountId"
    notes.append(f"{{accountId}}, a whole number, fills {account.name} in the {account.place}.")


def _likeliest(inputs: list[Input]) -> Input | None:
    fitting = [each for each in inputs if each.schema.kind not in ("boolean", "object")]
    for is_required in (True, False):
        # An optional `id` could be anything's, so it is not taken.
        for pattern in _ACCOUNT_NAMES if is_required else _ACCOUNT_NAMES[:2]:
            for each in fitting:
                letters = re.sub("[^a-z0-9]", "", each.name.lower())
                is_eligible = each.is_required or each.place in ("query", "body")
                if each.is_required == is_required and is_eligible and pattern.fullmatch(letters):
                    return each
    return None
