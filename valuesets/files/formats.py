"""Tells a file's format from its first bytes."""

import re

STATISTICAL = ("sav", "dta", "sas7bdat", "xport")

_STARTS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "r": rb"(RD[ABX][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)",
    "cport": rb"\*\*COMPRESSED\*\* ",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1",
    "locked": rb"PARE\x15|(?s:.{8})ENCRYPTED",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "PDF": rb"%PDF",
    "picture": rb"\x89PNG|\xff\xd8\xff|GIF8",
}


def format_of(head: bytes) -> str:
    """The name of the format that starts with these bytes, or else "text"."""
    return next((kind for kind, start in _STARTS.items() if re.match(start, head)), "text")
