"""MoveIt's SRDF, of which Halocline reads the pairs of links that may overlap."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from halocline.errors import InputError
from halocline.models.source import LEFT_OUT, Reading, listing
from halocline.models.urdf.macros import Argument, expand, is_xacro
from halocline.models.xmlfiles import read_xml

Links = frozenset[str]

_LINK_KEYS = {
    "disable_collisions": ("link1", "link2"),
    "enable_collisions": ("link1", "link2"),
    "disable_default_collisions": ("link",),
}
_NOT_OF_CONTACTS = {
    *("group", "group_state", "end_effector", "virtual_joint", "passive_joint"),
    *("joint_property", "link_sphere_approximation"),
}


class Srdf(NamedTuple):
    name: str  # Of its file.
    disabled: frozenset[Links]
    by_default: Links  # These may overlap any link, except in a pair that is `enabled`.
    enabled: frozenset[Links]
    assumed: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]

    def excludes(self, one: str, other: str) -> bool:
        pair = frozenset((one, other))
        return pair in self.disabled or (bool(pair & self.by_default) and pair not in self.enabled)

    def unknown_links(self, links: Collection[str]) -> tuple[str, ...]:
        """A warning, if it names any link but these."""
        named = self.by_default.union(*self.disabled, *self.enabled)
        if not (unknown := sorted(named.difference(links))):
            return ()
        return (f"{self.name} names links that the arm does not have: {listing(unknown)}.",)


def read_srdf(path: Path, arguments: Mapping[str, Argument]) -> Srdf:
    """If it is in xacro, it is given those of the arm's `arguments` that it declares."""
    root, reading = read_xml(path), Reading(path)
    if is_xacro(root, path):
        declared = {argument.get("name") for argument in root.iter("xacro:arg")}
        root = expand(reading, {key: arguments[key] for key in arguments if key in declared})
    if root.tag != "robot":
        raise InputError(f"{path}: expected an SRDF, with <robot> at its top, got <{root.tag}>.")
    if root.find("link") is not None:
        raise InputError(f"{path}: expected an SRDF, and this is a URDF, which belongs in `model`.")
    disabled, enabled, by_default = (
        frozenset(_links(element, reading) for element in root.findall(tag)) for tag in _LINK_KEYS
    )
    for tag, count in Counter(element.tag for element in root).items():
        if tag in _NOT_OF_CONTACTS:
            reading.assume(f"{LEFT_OUT}{path.name}", f"{count} <{tag}>")
        elif tag not in _LINK_KEYS:
            reading.warn(f"Left out are the unknown elements of {path.name}", f"<{tag}>")
    notes = reading.finish(root)
    loose = frozenset[str]().union(*by_default)
    return Srdf(path.name, disabled, loose, enabled, notes.assumed, notes.warnings)


def _links(element: Element, reading: Reading) -> Links:
    keys = _LINK_KEYS[element.tag]
    names = [element.get(key, "").strip() for key in keys]
    if not all(names):
        reading.refuse(f"<{element.tag}> needs {' and '.join(keys)}, got {element.attrib!r:.100}.")
    return frozenset(names)
