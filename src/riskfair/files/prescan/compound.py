"""The compound file that holds an xls workbook, or any workbook with a password. See [MS-CFB]."""

import struct
from collections.abc import Sequence

from riskfair.errors import InputError
from riskfair.files.prescan.findings import HAS_PASSWORD

SIGNATURE = b"\xd0\xcf\x11\xe0"
_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain
_ENTRY_BYTES, _MINI_SECTOR_BYTES, _MINI_STREAM_BELOW = 128, 64, 4096


def workbook_stream(data: bytes) -> bytes:
    """Raises ValueError for a count or chain that is impossible, and that calamine would trust."""
    (shift,) = struct.unpack_from("<H", data, 30)
    n_directory, n_table, directory, _, _, mini_table, n_mini, more, n_more = _numbers(data[40:76])
    size = 1 << shift
    if shift not in (9, 12) or max(n_directory, n_table, n_mini, n_more) * size > len(data):
        raise ValueError("the header is impossible")
    sectors = _cut(data[size:], size)
    listed = _numbers(data[76:512])
    while more < _LAST_SECTOR:
        *others, more = _numbers(sectors[more])
        listed += others
        if len(listed) > len(data):
            raise ValueError("the list of tables runs in a circle")
    table = _numbers(b"".join(sectors[sector] for sector in listed if sector < _LAST_SECTOR))

    entries: dict[str, tuple[int, int]] = {}
    for entry in _cut(_chain(sectors, table, directory), _ENTRY_BYTES):
        name = entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower()
        entries.setdefault(name, struct.unpack_from("<II", entry, 116))
    if "encryptedpackage" in entries:
        raise InputError(HAS_PASSWORD)
    root = next(iter(entries.values()))
    start, length = entries.get("workbook") or entries["book"]
    if max(length, root[1]) > len(data):
        raise ValueError("a stream is longer than the file")
    mini_sectors = _cut(_chain(sectors, table, root[0]) if n_mini else b"", _MINI_SECTOR_BYTES)
    mini_links = _numbers(_chain(sectors, table, mini_table) if n_mini else b"")
    if length < _MINI_STREAM_BELOW:
        return _chain(mini_sectors, mini_links, start)[:length]
    return _chain(sectors, table, start)[:length]


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _chain(sectors: Sequence[bytes], table: Sequence[int], sector: int) -> bytes:
    found = []
    while sector < _LAST_SECTOR:
        found.append(sectors[sector])
        sector = table[sector]
        if len(found) > len(sectors):
            raise ValueError("a chain of sectors runs in a circle")
    return b"".join(found)
