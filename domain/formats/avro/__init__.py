"""Reads Avro's binary encoding into JSON, through fastavro."""

from domain.formats.avro.reader import AvroReader

__all__ = ["AvroReader"]
