"""What the reader has to say about a file, gathered as it goes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

LEFT_OUT = "left out"


@dataclass
class Remarks:
    """Notes say how the input was understood; warnings, what may not be as it was meant."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    roles: dict[str, dict[str, str]] = field(default_factory=dict)

    def assign(self, source: str, column: str, role: str) -> None:
        """Record what a column became: `role` follows "is"."""
        self.roles.setdefault(source, {})[column] = role

    def all_notes(self) -> tuple[str, ...]:
        """One sentence for each source on which column became what, then the other notes."""
        sentences = []
        for source, roles in self.roles.items():
            clauses = [f"{column} is {role}" for column, role in roles.items() if role != LEFT_OUT]
            unused = [column for column, role in roles.items() if role == LEFT_OUT]
            clauses += [f"{LEFT_OUT}: {listed(unused, quote=str)}"] if unused else []
            sentences.append(f"{source}: {'; '.join(clauses)}.")
        return (*sentences, *self.notes)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def include(self, other: "Remarks") -> None:
        for sentence in other.notes:
            self.note(sentence)
        for sentence in other.warnings:
            self.warn(sentence)


def runs(numbers: Iterable[float]) -> str:
    """Row numbers or years in brief, as in "1-3, 7"."""
    spans: list[list[float]] = []
    for number in sorted(set(numbers)):
        if spans and number == spans[-1][1] + 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(f"{a:.7g}" if a == b else f"{a:.7g}-{b:.7g}" for a, b in spans)


def quoted(text: object) -> str:
    """A user's text as it stands in a message: in quotes, on one line and never very long."""
    whole = f"{text:.12g}" if isinstance(text, float) else str(text)
    return repr(whole if len(whole) <= 60 else f"{whole[:57]}...")


def listed(names: Iterable[object], most: int = 30, quote: Callable[[object], str] = quoted) -> str:
    """Quoted names with commas between, cut short after `most`."""
    each = [quote(name) for name in names]
    rest = f" and {len(each) - most:,} more" if len(each) > most else ""
    return ", ".join(each[:most]) + rest


def added(names: Iterable[str]) -> str:
    """The names of the parts of a sum, cut short after four."""
    each = list(names)
    return " + ".join(each if len(each) <= 5 else [*each[:4], f"{len(each) - 4} more"])
