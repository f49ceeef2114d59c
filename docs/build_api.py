"""Writes `api.md` from the signatures, docstrings and field comments of the public API."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
import types
import typing
from pathlib import Path

from pydantic import BaseModel

PAGE = Path(__file__).with_name("api.md")
MODULES = [
    "halocline",
    "halocline.physics",
    "halocline.controllers",
    "halocline.planners",
    "halocline.scenes",
    "halocline.objectives",
    "halocline.envs",
    "halocline.wrappers",
    "halocline.multi_agent",
]
# Classes whose other members serve the package itself.
ONLY_MEMBERS = {"Environment": ["build", "reset", "step", "render", "fault", "save_estimates"]}
WIDTH = 100
INTRODUCTION = """\
# API reference

Every public name of the package. `python docs/build_api.py` makes this page from the docstrings,
so edit those and not the page.

A class with a table of fields holds validated settings. Give the fields as keywords, or give a
dictionary to the class's `parse`. Where a field's type is another such class, a dictionary will do.
`Array` is a NumPy array of 64-bit floats.
"""


def definition(thing):
    """The syntax tree of a function or a class, and the lines of its source."""
    source = textwrap.dedent(inspect.getsource(thing))
    return ast.parse(source).body[0], source.splitlines()


def parameter(name, annotation, default):
    text = f"{name}: {ast.unparse(annotation)}" if annotation else name
    return f"{text} = {ast.unparse(default)}" if default else text


def parameters(function):
    """A function's parameters as its source has them, without `self` or `cls`."""
    given = definition(function)[0].args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    parts = [
        parameter(argument.arg, argument.annotation, default)
        for argument, default in zip(given.args, defaults)
        if argument.arg not in ("self", "cls")
    ]
    if given.vararg:
        parts.append(parameter(f"*{given.vararg.arg}", given.vararg.annotation, None))
    elif given.kwonlyargs:
        parts.append("*")
    for argument, default in zip(given.kwonlyargs, given.kw_defaults):
        parts.append(parameter(argument.arg, argument.annotation, default))
    if given.kwarg:
        parts.append(parameter(f"**{given.kwarg.arg}", given.kwarg.annotation, None))
    return parts


def result(function):
    returns = definition(function)[0].returns
    return ast.unparse(returns).strip("'") if returns else "Any"


def call(name, parts, returns="None"):
    """A signature in a fence, with a parameter on each line if it is long."""
    end = ")" if returns == "None" else f") -> {returns}"
    text = f"{name}({', '.join(parts)}{end}"
    if len(text) > WIDTH:
        text = "\n".join([f"{name}(", *(f"    {part}," for part in parts), end])
    return f"```text\n{text}\n```"


def prose(docstring):
    """A docstring's paragraphs as Markdown, in which `Args:` and its like become lists."""
    for paragraph in filter(None, inspect.cleandoc(docstring or "").split("\n\n")):
        title, _, body = paragraph.partition("\n")
        if title in ("Args:", "Attributes:", "Raises:"):
            items = re.sub(r"\n +", " ", textwrap.dedent(body)).splitlines()
            yield "Arguments:" if title == "Args:" else title
            yield "\n".join(list_item(*item.split(": ", 1)) for item in items)
        elif title == "Returns:":
            yield f"Returns: {' '.join(body.split())}"
        else:
            yield paragraph


def list_item(names, text):
    return f"- {', '.join(f'`{name}`' for name in names.split(', '))}: {text}"


def type_name(annotation):
    """A field's type in Python's own words, without its aliases and its validators."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return type_name(arguments[0])
    if origin is typing.Literal:
        return " | ".join(map(repr, arguments))
    if origin in (typing.Union, types.UnionType):
        return " | ".join(map(type_name, arguments))
    if origin:
        return f"{origin.__name__}[{', '.join(map(type_name, arguments))}]"
    return {types.NoneType: "None", ...: "..."}.get(annotation) or annotation.__name__


def default_value(field):
    if field.is_required():
        return "Required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        given = ", ".join(f"{k}={v!r}" for k, v in value if k in value.model_fields_set)
        return f"`{type(value).__name__}({given})`"
    return f"`{float(f'{value:.6g}') if isinstance(value, float) else value!r}`"


def assignments(cls):
    """Each annotated attribute in a class's own body, with the comment at the end of its line."""
    tree, lines = definition(cls)
    for node in tree.body:
        if isinstance(node, ast.AnnAssign):
            yield node, lines[node.end_lineno - 1].partition("  # ")[2]


def field_table(cls):
    comments = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        comments |= {node.target.id: comment for node, comment in assignments(base) if comment}
    cls.model_rebuild()
    rows = ["| Field | Type | Default | Note |", "|---|---|---|---|"]
    for name, field in cls.model_fields.items():
        cells = f"`{name}`", f"`{type_name(field.annotation)}`", default_value(field)
        cells += (comments.get(name, ""),)
        rows.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(rows)


def is_ours(cls):
    return cls.__module__.startswith("halocline")


def members(name, cls):
    """The methods and properties to show.

    Settings and wrappers override hooks that are not for users, so there a docstring is needed.
    """
    for key in ONLY_MEMBERS.get(name, vars(cls)):
        member = inspect.getattr_static(cls, key)
        is_property = isinstance(member, property)
        function = member.fget if is_property else getattr(member, "__func__", member)
        if key.startswith("_") or not inspect.isfunction(function) or function.__name__ != key:
            continue
        if function.__doc__ or name in ONLY_MEMBERS or cls.__bases__ == (object,):
            yield f"#### `{name}.{key}`"
            if is_property:
                yield f"```text\n{key}: {result(function)}\n```"
            else:
                yield call(key, parameters(function), result(function))
            yield from prose(function.__doc__)


def describe_class(name, cls):
    if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        nodes = [node for node, _ in assignments(cls)]
        parts = [parameter(node.target.id, node.annotation, node.value) for node in nodes]
        keywords_only = dataclasses.is_dataclass(cls) and dataclasses.fields(cls)[0].kw_only
        yield call(name, ["*", *parts] if keywords_only else parts)
    elif issubclass(cls, Exception):
        yield f"A kind of {' and of '.join(f'`{base.__name__}`' for base in cls.__bases__)}."
    elif "__init__" in vars(cls):
        yield call(name, parameters(cls.__init__))
    yield from prose(cls.__doc__)
    if cls.__name__ != name:
        yield f"In the types on this page, this class is `{cls.__name__}`."
    if issubclass(cls, BaseModel):
        yield field_table(cls)
    yield from members(name, cls)


def describe_module(module):
    yield f"## `{module.__name__}`"
    yield module.__doc__.partition("\n")[0]
    for name in module.__all__:
        thing = getattr(module, name)
        yield f"### `{module.__name__}.{name}`"
        if inspect.isclass(thing):
            yield from describe_class(name, thing)
        else:
            yield call(name, parameters(thing), result(thing))
            yield from prose(thing.__doc__)


def contents(modules):
    rows = ["| Module | Names |", "|---|---|"]
    for module in modules:
        anchor = module.__name__.replace(".", "")
        links = ", ".join(f"[`{name}`](#{anchor}{name.lower()})" for name in module.__all__)
        rows.append(f"| [`{module.__name__}`](#{anchor}) | {links} |")
    return "\n".join(rows)


def build():
    """The text of the page."""
    modules = [importlib.import_module(name) for name in MODULES]
    sections = [part for module in modules for part in describe_module(module)]
    return "\n\n".join([INTRODUCTION.rstrip(), contents(modules), *sections]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(build(), "utf-8", newline="\n")
