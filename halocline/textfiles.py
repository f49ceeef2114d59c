"""Reading the text files that users write: one place decodes them all."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from halocline.errors import InputError

MAX_FILE_SIZE = 16 * 2**20
_MARKS = {  # UTF-32's marks come first: one of them begins like UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """A file's text, from UTF-8 or from whatever its byte-order mark says, with plain newlines."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_SIZE + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if len(content) > MAX_FILE_SIZE:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_SIZE // 2**20} MB.")
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:  # UTF-16 with no mark: these start in ASCII.
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{content[error.start]:02x} is not "
            f"{encoding.upper()}. Save the file as UTF-8."
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(number[1]) - 1]!r:.100}" if number else "."
        raise InputError(f"{source}: not valid TOML: {error}{line}") from None
    except RecursionError:
        raise InputError(f"{source}: its tables or arrays are nested too deeply.") from None
