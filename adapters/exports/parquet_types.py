"""Turns a column of text, as PostgreSQL prints it, into the Arrow type that holds it exactly."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from domain.exports.models import ExportFailed, SourceColumn

# Most readers, DuckDB and Spark among them, keep a decimal exact only up to this many digits.
_USUAL_DIGITS = 38
_MOST_DIGITS = 76
# A type that declares a larger scale would leave fewer than 20 digits before the point.
_LARGEST_USUAL_SCALE = 18
# Any other type is kept as its text, since Parquet has nothing that holds all its values.
_TYPES = {
    "bool": pa.bool_(),
    "int2": pa.int16(),
    "int4": pa.int32(),
    "int8": pa.int64(),
    "float4": pa.float32(),
    "float8": pa.float64(),
    "date": pa.date32(),
    "time": pa.time64("us"),
    "timestamp": pa.timestamp("us"),
    "timestamptz": pa.timestamp("us", "UTC"),
    "bytea": pa.binary(),
}
_WHAT_DOES_NOT_FIT = {
    "numeric": "NaN, infinity or a number with too many digits",
    "time": "24:00:00",
}


@dataclass(slots=True)
class ParquetColumn:
    """One column of a Parquet file."""

    name: str
    source: SourceColumn
    # The most digits before and after the point that `measure` has seen.
    whole_digits: int = 0
    scale: int = 0

    def __post_init__(self) -> None:
        self.scale = self.source.scale or 0

    @property
    def needs_measuring(self) -> bool:
        """A Parquet decimal has one scale for the whole file, and a plain `numeric` has none."""
        declared = self.source.scale
        return self.source.type_name == "numeric" and (
            declared is None or declared > _LARGEST_USUAL_SCALE
        )

    def measure(self, texts: Any) -> None:
        unsigned = pc.ascii_ltrim(texts, "-0")
        point = pc.find_substring(pc.binary_join_element_wise(unsigned, ".", ""), ".")
        after_point = pc.subtract(pc.binary_length(unsigned), point)
        self.whole_digits = max(self.whole_digits, pc.max(point).as_py() or 0)
        self.scale = max(self.scale, (pc.max(after_point).as_py() or 0) - 1)

    @property
    def arrow_type(self) -> Any:
        if self.source.type_name != "numeric":
            return _TYPES.get(self.source.type_name, pa.string())
        digits = self.whole_digits + self.scale
        if digits <= _USUAL_DIGITS:
            return pa.decimal128(_USUAL_DIGITS, self.scale)
        if digits <= _MOST_DIGITS:
            return pa.decimal256(_MOST_DIGITS, self.scale)
        raise ExportFailed(
            f"The column {self.name!r} needs {digits} digits, and a Parquet decimal has at most "
            f"{_MOST_DIGITS}. Round it, or cast it to text, in export.source.query, "
            "and submit a new job",
            retryable=False,
        )

    def convert(self, texts: Any) -> Any:
        try:
            return self._convert(texts)
        except pa.ArrowInvalid:
            what = _WHAT_DOES_NOT_FIT.get(
                self.source.type_name, "infinity, or a year outside 1 to 9999"
            )
            raise ExportFailed(
                f"The column {self.name!r} holds {what}, which Parquet cannot store in its type. "
                "Make that null, or cast the column to text, in export.source.query, "
                "and submit a new job",
                retryable=False,
            ) from None

    def _convert(self, texts: Any) -> Any:
        match self.source.type_name:
            case "bool":
                return pc.equal(texts, pa.scalar("t"))
            case "bytea":
                # PostgreSQL prints these as `\x` and then hex.
                values = texts.to_pylist()
                return pa.array([each and bytes.fromhex(each[2:]) for each in values], pa.binary())
            case "time":
                on_a_day = pc.binary_join_element_wise("1970-01-01", texts, " ")
                return on_a_day.cast(pa.timestamp("us")).cast(self.arrow_type)
            case "numeric":
                self._refuse_overflow(texts)
        return texts.cast(self.arrow_type)

    def _refuse_overflow(self, texts: Any) -> None:
        """Arrow's own check comes after it has read the digits, which can wrap around."""
        if not self.needs_measuring:
            self.measure(texts)
            if self.whole_digits + self.scale > _USUAL_DIGITS:
                raise pa.ArrowInvalid
