"""The zip archive that holds an xlsx, xlsb or ods workbook."""

import io
import posixpath
import zipfile
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

from riskfair.errors import InputError
from riskfair.files import limits

_CHUNK_BYTES = 1 << 20


class Archive:
    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        parts = self._zip.infolist()
        limits.check(sum(part.file_size for part in parts), limits.UNPACKED_BYTES, "bytes when unpacked")
        self._parts = {_key(part.filename): part for part in parts}

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._parts

    def read(self, name: str) -> bytes:
        return self._zip.read(self._parts[_key(name)])

    def chunks(self, name: str, *endings: bytes) -> Iterator[bytes]:
        """An XML part in pieces, of which each but the last has one of these endings."""
        with self._zip.open(self._parts[_key(name)]) as stream:
            held: list[bytes] = []
            while piece := stream.read(_CHUNK_BYTES):
                ending = next((ending for ending in endings if ending in piece), endings[0])
                whole, found, rest = piece.rpartition(ending)
                if found:
                    yield _checked(b"".join((*held, whole, found)))
                    held = []
                held.append(rest)
            yield _checked(b"".join(held))

    def tree(self, name: str) -> ElementTree.Element:
        """A small XML part."""
        return ElementTree.fromstring(_checked(self.read(name)).lstrip())

    def relations(self, name: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and name of each part that this one refers to. The archive itself is named ""."""
        folder, file = posixpath.split(name)
        if (listing := posixpath.join(folder, "_rels", f"{file}.rels")) not in self:
            return {}
        return {
            link.get("Id", ""): (
                link.get("Type", "").rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.get("Target", "").replace("\\", "/"))),
            )
            for link in self.tree(listing)
        }

    def replacing(self, name: str, content: Iterable[bytes]) -> bytes:
        """A copy, in which one part has other content."""
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for key, part in self._parts.items():
                with copy.open(part.filename, "w", force_zip64=True) as stream:
                    stream.writelines(content if key == _key(name) else [self._zip.read(part)])
        return data.getvalue()


def _key(name: str) -> str:
    """Programs differ in their slashes and letter case."""
    return name.replace("\\", "/").lstrip("/").lower()


def _checked(xml: bytes) -> bytes:
    if b"!" in xml and b"<!DOCTYPE" in xml:  # one byte is found far sooner
        raise InputError("it declares XML entities, which no spreadsheet program does")
    if b"\0" in xml[:4]:
        raise ValueError("the XML is not UTF-8, so a scan would see nothing")
    return xml
