"""Reading the text and TOML files that users write, however their editor saved them."""

import codecs
import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from metacomp.errors import InputError, MetacompWarning

MAX_BYTES = 1 << 20

_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """In whatever encoding, with plain line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is over the limit of {limit >> 20} MiB")
    return re.sub(r"\r\n?", "\n", _decode(content, path)).removesuffix("\x1a")


def unreadable(path: Path, error: OSError) -> InputError:
    if os.path.isdir(path):
        return InputError(f"{path.resolve()} is a folder; give the path of a file")
    return InputError(f"{path}: cannot read it: {error.strerror}")


def refuse_blank_or_folder(given: str, path: Path, where: str, allowed: str) -> None:
    """`path` is where the text `given` leads. A blank text would lead to the folder that paths are relative to."""
    if not given.strip():
        raise InputError(f"{where} is empty; it must be {allowed}")
    if os.path.isdir(path):
        raise InputError(f"{where} is {given!r}, which is a folder; it must be {allowed}")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}{_advice(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply") from None


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes say so."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    return ("utf-16-be" if content[0] == 0 else "utf-16-le") if b"\0" in content[:2] else None


def _decode(content: bytes, path: Path) -> str:
    if wide := wide_encoding(content):
        return content.decode(wide, "replace")
    text = content.decode("utf-8-sig", "surrogateescape")
    for number, line in enumerate(text.splitlines(), 1):
        if _is_doubtful(line):
            news = f"{path}: line {number} is not UTF-8 and is read as Windows-1252; if that is wrong, save it as UTF-8"
            warnings.warn(news, MetacompWarning, stacklevel=2)
            break
    return _NOT_UTF8.sub(
        lambda found: found[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _is_doubtful(line: str) -> bool:
    """Whether the guess at a code page matters. A lone accent in a description is very likely Western."""
    longest = max(map(len, _NOT_UTF8.findall(line.partition("#")[0])), default=0)
    return longest > (2 if line.lstrip().lower().startswith("description") else 0)


def _advice(text: str, complaint: str) -> str:
    """Quote the line that the parser stopped at, and name the usual causes."""
    place, lines = re.search(r"line (\d+)", complaint), text.split("\n")
    line = (lines[int(place[1]) - 1] if place else lines[-1]).strip()
    causes = {
        r"^```": "remove the lines of backticks, which belong to Markdown",
        r"=\s*[-+]?\d+,\d": "write a decimal point, not a decimal comma",
        r"[“”‘’„]": 'write straight quotes, as in "name"',
        r"\xa0": "it holds a no-break space; type an ordinary one",
        r'"[^"]*\\[^"]*"': "write a path with / or inside single quotes",
        r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
        r"=\s*[-+]?\.\d": "write a 0 before the decimal point",
        r"=\s*[^\"'\[{#]*[A-Za-z*]": 'put names and arithmetic in quotes, as in "10*n"',
    }
    cause = next((f"; {cure}" for pattern, cure in causes.items() if re.search(pattern, line)), "")
    return f": {line[:100]!r}{cause}" if line else ""
