"""Reading the text files that users write: one place decodes them all."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from halocline.errors import InputError, check_name

MAX_FILE_SIZE = 16 * 2**20
_SCENARIOS = Path(__file__).parent / "scenarios"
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
        raise InputError(f"{source}: not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{source}: its tables or arrays are nested too deeply.") from None


def scenario_names() -> list[str]:
    return sorted(path.stem for path in _SCENARIOS.glob("*.toml"))


def builtin_scenario(name: str) -> str:
    return read_text(_SCENARIOS / f"{check_name('scenario', name, scenario_names())}.toml")


def read_builtin(name: str) -> dict[str, Any]:
    return with_base(parse_toml(builtin_scenario(name), name))


def with_base(data: dict[str, Any]) -> dict[str, Any]:
    """A scenario's table, laid over the built-in `base`, whose comparisons are left out."""
    if "base" not in data:
        return data
    if data.get("frame", "nwu") != "nwu":
        raise InputError('base: built-in scenarios are in "nwu", so this file must be too.')
    base = read_builtin(check_name("base", data["base"], scenario_names()))
    inherited = {key: value for key, value in base.items() if key not in ("compare", "label")}
    return merge(inherited, {key: value for key, value in data.items() if key != "base"})


def difference(base: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """The changes that `merge` lays over `base` to give every value of `other`."""
    return {
        key: difference(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in other.items()
        if value != base.get(key)
    }


def merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table. Any other value is replaced whole."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merge(base[key], value) if both_tables else value
    return result
