"""Turns the binary values of Avro and Kafka Connect into ones that JSON can hold."""

from decimal import Decimal

from domain.errors import InvalidInput

# This is over 150 digits. Converting a longer number takes time that grows with its square.
_MAX_DECIMAL_BYTES = 64


def bytes_as_text(data: bytes) -> str:
    """Digits stay digits, so the scan for card numbers sees them, as it would not in base64."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def decimal_from_bytes(data: bytes, scale: int) -> Decimal:
    """Read a big-endian two's complement number, exactly, whatever its declared precision."""
    if len(data) > _MAX_DECIMAL_BYTES:
        raise InvalidInput("The event holds a number that is too large")
    return Decimal(f"{int.from_bytes(data, signed=True)}E{-scale}")
