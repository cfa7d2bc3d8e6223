"""Names a file that is in a format which is not read, and says how to get one that is."""

import re
from pathlib import Path

from rsm_scheduler.errors import InputError

LOOKED_AT = 2**16  # bytes

AS_TABLE = "a CSV table with a time column"
BY_GPSBABEL = f"convert it to {AS_TABLE}, as gpsbabel does"
# How a file begins, what it is, and what to do. The first that matches counts.
FORMATS = (
    (rb"\x89MCAP0", "an MCAP file", "its name must end in .mcap"),
    (rb"#ROSBAG V", "a ROS 1 bag", "its name must end in .bag"),
    (
        rb"SQLite format 3\0",
        "an SQLite database",
        f"if it is a bag, its name must end in .db3; otherwise export {AS_TABLE}",
    ),
    (rb"PK\x03\x04.*(xl/work|opendocument\.spreadsheet)", "a spreadsheet", "save it as CSV"),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet or another Office document", "save it as CSV"),
    (rb"PK\x03\x04.{26}[^\0/]*\.npy|\x93NUMPY", "a NumPy file", f"write it as {AS_TABLE}"),
    (rb"PK\x03\x04", "a zip archive", "unpack it"),
    (rb".{257}ustar[ \0]", "a tar archive", "unpack it"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "unpack it"),
    (rb"\x1f\x8b\x08", "compressed with gzip", "unpack it"),
    (rb"BZh\d1AY", "compressed with bzip2", "unpack it"),
    (rb"\xfd7zXZ", "compressed with xz", "unpack it"),
    (rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18", "compressed with zstd or lz4", "unpack it"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", f"write it as {AS_TABLE}"),
    (rb"\x89HDF\r\n", "an HDF5 file", f"write it as {AS_TABLE}"),
    (rb"PAR1\x15|ARROW1\0", "a Parquet or Arrow file", f"write it as {AS_TABLE}"),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff", "a PDF or a picture", f"give {AS_TABLE}"),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer",
        "get the file itself with 'git lfs pull'",
    ),
    (
        rb"FMT, ?\d+, ?\d+, ?\w+,",
        "an ArduPilot log as text",
        "give the .bin file that it was made from",
    ),
    (
        rb"H Product:Blackbox",
        "a Betaflight or INAV blackbox log",
        "convert it to CSV with blackbox_decode",
    ),
    (  # A time in microseconds, and the start of a packet, twice.
        rb"(\0[\0-\x0f].{6}[\xfd\xfe]).{7,280}?\0[\0-\x0f].{6}[\xfd\xfe]",
        "a MAVLink telemetry log (.tlog)",
        "give the autopilot's own .bin or .ulg log, or export a table with mavlogdump.py",
    ),
    (rb"\s*<.{0,2000}?<gpx|\s*<gpx", "a GPX track", BY_GPSBABEL),
    (rb"\s*<.{0,2000}?<kml|\s*<kml", "a KML track", BY_GPSBABEL),
    (rb"\s*<(?i:!doctype html|html)", "a web page", "download the file itself"),
    (rb"\s*<\?xml", "an XML file", f"convert it to {AS_TABLE}"),
    (rb'\s*(\[\s*)?\{\s*"', "a JSON file", f"convert it to {AS_TABLE}"),
    (rb"[^\n]{60}RINEX VERSION", "a RINEX file", f"compute positions from it, as {AS_TABLE}"),
    (  # A capture of a serial port may begin in the middle of a message.
        rb".{0,2000}?\xb5\x62[\x01\x02\x0a].{5,4000}?\xb5\x62[\x01\x02\x0a]",
        "a u-blox receiver's UBX stream",
        f"export {AS_TABLE}, as u-center does",
    ),
    (  # A logger may put its own time before each sentence.
        rb"(.{0,2000}?[\r\n])?([^\n#,]{0,40},?)\$[A-Z]{2}(GGA|RMC|GLL|GNS|GSA|GSV|VTG),",
        "a receiver's NMEA sentences",
        BY_GPSBABEL,
    ),
)


def first_bytes(path: Path) -> bytes:
    """None of what is no file, or cannot be read. Whoever opens it will say why."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(LOOKED_AT)
    except OSError:
        return b""


def refuse_foreign(path: Path) -> None:
    start = first_bytes(path).removeprefix(b"\xef\xbb\xbf")
    for pattern, name, advice in FORMATS:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"{path}: this is {name}; {advice}")
