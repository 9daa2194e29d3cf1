"""A Griffe extension that fits this package's docstrings to the API reference."""

import re

import griffe

# A docstring describes its arguments and fields in lines such as "lower, upper: the levels".
_ENTRY = re.compile(r"^(\w+(?:, \w+)*): ", re.M)
_LIST_START = re.compile(r"^(?![-\s])(.+)\n(?=- `)", re.M)


class PlainDocstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            first, gap, rest = obj.docstring.value.partition("\n\n")
            listed = _LIST_START.sub(r"\1\n\n", _ENTRY.sub(r"- `\1`: ", rest))
            obj.docstring.value = first + gap + listed

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        # Griffe would take a bare ClassVar for a field, and show it among the class's arguments.
        if str(attr.annotation) == "ClassVar":
            attr.annotation = None
