"""The promise to programs: each name, argument and option in public_interface.txt stays.

After adding to the interface, run `python -m tests.test_public_interface` to record the additions.
Only what a user would call is added: no internals, and no constructors of results.
"""

import importlib
import inspect
import re
import typing

from pydantic import BaseModel

import uq
from tests.support import ROOT
from uq.cli import main
from uq.study.config.modelfile import ModelFile

RECORD = ROOT / "tests" / "public_interface.txt"
INTERNAL = re.compile(
    r"uq\.inference\.(Model|Posterior|Settings)\b"
    r"|uq\.(\w+\.)+[A-Z]\w*\("
    r"|uq\.(Acceptance|Assessment|Backtest|ClosedLoop|Comparison|Fit|HeadlineAdvice)\("
    r"|uq\.(FromData|IndexRule|OnEstimate|OnTrueSize|Refit)\.(adviser|is_slow|prepared|run)\b"
    r"|uq\.Stress\.(catchability|overcatch|stock_in)\b"
    r"|uq\.(Backtest|ClosedLoop|Comparison)\.(lead|name_of|of|prefix|subjects|suffix)\b"
    r"|uq\.inference\.PooledFit\.(attributed|refusal|shares_in_words)\b"
)


def arguments(name, function):
    """A line for each argument, with its place if it may be passed by position."""
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = f" at {place}" if each.kind <= each.POSITIONAL_OR_KEYWORD else ""
        plain = isinstance(each.default, int | float | str | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=..."
        if each.name != "self":
            yield f"{name}({each.name}{default}){position}"


def members(name, cls):
    if not issubclass(cls, BaseException):
        yield from arguments(name, cls)
    yield name
    fields = getattr(cls, "__dataclass_fields__", {})
    ours = [base for base in cls.__mro__ if base.__module__.startswith("uq.")]
    for member in {*fields, *(key for base in ours for key in vars(base))}:
        value = getattr(cls, member, None)
        if not member.startswith("_"):
            label = f"{name}.{member}"
            yield from arguments(label, value) if callable(value) else [label]


def python_names():
    packages = [name for name in uq.__all__ if inspect.ismodule(getattr(uq, name))]
    seen = set()
    for module in ["uq", *(f"uq.{name}" for name in packages), "uq.inference.checks"]:
        for name in importlib.import_module(module).__all__:
            value, label = getattr(importlib.import_module(module), name), f"{module}.{name}"
            if id(value) in seen or not callable(value):
                yield label
            else:
                yield from (members if inspect.isclass(value) else arguments)(label, value)
            seen.add(id(value))


def command_options():
    for name in main.list_commands(None):
        for parameter in main.get_command(None, name).params:
            yield from (f"uq {name} {option}" for option in parameter.opts if option[0] == "-")


def model_keys(annotation=ModelFile, prefix="model file: "):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + (field.alias or name)
            yield from model_keys(field.annotation, f"{prefix}{field.alias or name}.")
    for part in typing.get_args(annotation):
        yield from model_keys(part, prefix)


def interface():
    return {*python_names(), *command_options(), *model_keys()}


def for_users():
    return {line for line in interface() if not INTERNAL.match(line)}


def test_nothing_that_was_promised_has_gone_or_moved():
    assert set(RECORD.read_text("utf-8").splitlines()) - interface() == set()


def test_every_addition_is_recorded():
    assert for_users() - set(RECORD.read_text("utf-8").splitlines()) == set()


def test_every_public_name_has_a_docstring():
    assert [name for name in uq.__all__ if not inspect.getdoc(getattr(uq, name))] == []


if __name__ == "__main__":
    promised = RECORD.read_text("utf-8").splitlines() if RECORD.exists() else []
    RECORD.write_text("\n".join(sorted(for_users().union(promised))) + "\n", "utf-8")
