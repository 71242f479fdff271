"""JSON as every transport reads and writes it: numbers with a fraction are exact decimals."""

import codecs
from decimal import Decimal
from typing import Any

import msgspec

from domain.errors import InvalidInput

_decode = msgspec.json.Decoder(float_hook=Decimal).decode
encode_json = msgspec.json.Encoder(decimal_format="number").encode


class NestedTooDeeply(InvalidInput):
    pass


def decode_json(raw: bytes, what: str = "The request body") -> Any:
    """Parse JSON or raise InvalidInput. `what` names the text in the error's message."""
    try:
        return _decode(raw.removeprefix(codecs.BOM_UTF8))
    except msgspec.ValidationError:
        raise InvalidInput(f"{what} holds a number that is too large") from None
    except msgspec.DecodeError as error:
        # msgspec gives a reason and a byte offset, never the text itself.
        reason = str(error).removeprefix("JSON is malformed: ")
        raise InvalidInput(f"{what} is not valid JSON: {reason}") from None
    except UnicodeDecodeError:
        raise InvalidInput(f"{what} is not valid JSON: it is not UTF-8") from None
    except ArithmeticError:
        raise InvalidInput(f"{what} holds a number that is too large") from None
    except RecursionError:
        raise NestedTooDeeply(f"{what} is nested too deeply") from None
