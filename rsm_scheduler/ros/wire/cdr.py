"""What reading and writing share."""

from struct import Struct

PREAMBLE = b"\x00\x01\x00\x00"
LENGTH = Struct("<I")

# The struct module's code for each of the types that get_fields_and_field_types names.
CODES = {
    "boolean": "?",
    "octet": "c",
    "float": "f",
    "double": "d",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
}
TEXTS, NUMBERS = "sequence<string>", "sequence<double>"
RECORDS = "sequence<rsm_scheduler/"  # and the record's name


def padding(place: int, size: int) -> int:
    """Before a number of that size. Places count from the start of the preamble."""
    return (len(PREAMBLE) - place) % size
