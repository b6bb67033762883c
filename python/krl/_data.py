"""The plain data that the native module takes and gives, and the conversions that are simpler here."""

import dataclasses
import datetime
import enum
import json
import numbers
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, TypeAlias, TypedDict


class Unit(str):
    """A unit. It equals its name, but is stored as the unit and not as text."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Unit({super().__repr__()})"


class Atom(str):
    """A Lisp atom, such as 'Red."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Atom({super().__repr__()})"


class Bindings(dict[str, Any]):
    """The variables of a match. It is true even if there are none."""

    def __bool__(self) -> bool:
        return True


class Verdict(enum.Enum):
    """Shown, contradicted, or neither. Only YES is true."""

    YES = "YES"
    NO = "NO"
    UNKNOWN = "UNKNOWN"

    def __bool__(self) -> bool:
        return self is Verdict.YES


@dataclass(frozen=True)
class Diagnostic:
    """One thing that is wrong. Lines and columns count from 1."""

    message: str
    file: str | None = None
    line: int | None = None
    column: int | None = None
    help: str | None = None


class Error(Exception):
    """Why a call failed. `diagnostics` has every mistake, and the other attributes are the first one's."""

    def __init__(self, text: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(text.removeprefix("error: "))
        self.diagnostics = list(diagnostics) or [Diagnostic(text)]
        first = self.diagnostics[0]
        self.message, self.help = first.message, first.help
        self.file, self.line, self.column = first.file, first.line, first.column


class ParseError(Error):
    """Text that is not in the language it should be in."""


class NamingError(Error):
    """A unit, slot, function or rule that is unknown, or is defined twice."""


class ConflictError(Error):
    """A description that contradicts what is known."""


class EvaluationError(Error):
    """A form that could not be evaluated, or that called `Error`."""


class LimitError(Error):
    """Input or work past a limit."""


class FileError(Error):
    """A file that could not be read or written."""


class Interrupted(Error):
    """`Runtime.interrupt` stopped the call."""


class RuleWarning(UserWarning):
    """Something suspect that stops nothing, such as a faulty rule or a macro that failed."""


@dataclass
class Reason:
    """One step in a tree of reasons, with its source if it has one. `str` draws the tree."""

    kind: str
    text: str
    file: str | None
    line: int | None
    start: int | None
    end: int | None
    sentence: str | None
    because: list["Reason"]
    _tree: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._tree


@dataclass
class SetAside:
    """A candidate or a row that did not become knowledge."""

    prototype: str
    document: str
    line: int | None
    start: int | None
    end: int | None
    text: str
    reason: str


@dataclass
class Report:
    """What came of reading or importing. `added` and `known` count new instances and repeated ones."""

    units: list[Unit] = field(default_factory=list)
    removed: list[Unit] = field(default_factory=list)
    added: int = 0
    known: int = 0
    documents: int = 0
    unchanged: int = 0
    set_aside: list[SetAside] = field(default_factory=list)
    failures: list[Error] = field(default_factory=list)


@dataclass(slots=True)
class Excerpt:
    """Some words of a document: `document[start:end]`."""

    start: int
    end: int
    text: str


@dataclass(slots=True)
class Match(Excerpt):
    """A match of a rule, in the sentence of this number, from 0. A frame has fields."""

    rule: str
    sentence: int
    fields: dict[str, list[Excerpt]]


@dataclass(slots=True)
class Candidate:
    """A match with its source, which `Runtime.admit` can make knowledge of."""

    document: str
    rule: str
    start: int
    end: int
    sentence: str
    sentence_start: int
    fields: dict[str, list[Excerpt]]


class Ngrams(set[str]):
    """Every run of one to four tokens in the text that a macro is called for."""

    def __init__(self, text: str, grams: Iterable[str]) -> None:
        super().__init__(grams)
        self._text = text

    def text(self) -> str:
        """The whole text."""
        return self._text


class Doc(Protocol):
    """A spaCy `Doc`, which this package reads without importing spaCy."""

    def has_annotation(self, attr: str) -> bool: ...


Text: TypeAlias = str | Doc


class Options(TypedDict, total=False):
    """How text is cut up and matched, and how it spells numbers and dates."""

    jobs: int
    tokenizer: Literal["valet", "unicode", "srl", "spaces", "icu"]
    split: Literal["sentences", "lines"]
    encoding: str | None
    text_field: str | None
    max_sentence: int
    max_steps: int
    max_matches: int
    dates: Literal["day-first", "month-first"]
    decimal: Literal["point", "comma"]
    years_from: int | None


Word: TypeAlias = tuple[int, int, list[str | None], int | None]


def words_of(doc: Any) -> tuple[str, list[list[Word]]]:
    """The text of a spaCy `Doc`, and the words of each sentence."""
    if not hasattr(doc, "has_annotation"):
        raise TypeError(f"expected a str or a spaCy Doc, not {type(doc).__name__}")
    sentences = doc.sents if doc.has_annotation("SENT_START") else [doc]
    words = (_words([token for token in sentence if not token.is_space]) for sentence in sentences)
    return doc.text, [sentence for sentence in words if sentence]


def _words(tokens: list[Any]) -> list[Word]:
    positions = {token.i: position for position, token in enumerate(tokens)}

    def word(token: Any) -> Word:
        entity = f"{token.ent_iob_}-{token.ent_type_}" if token.ent_type_ else token.ent_iob_
        layers = [layer or None for layer in (token.tag_, token.pos_, token.lemma_, entity, token.dep_)]
        # The parser may hang a word on white space, which is no word here.
        head = next((above.i for above in token.ancestors if above.i in positions), token.i)
        return token.idx, token.idx + len(token), layers, positions[head] if token.dep_ else None

    return [word(token) for token in tokens]


def without_surrogates(text: str) -> str:
    """A text of the same length that can be written in UTF-8."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


def dedent(source: str) -> str:
    return textwrap.dedent(source) if source[:1].isspace() else source


def simpler(value: object) -> object:
    """What stands for a value that Lisp has no type for."""
    match value:
        case enum.Enum():
            return value.name
        case datetime.date():
            return value.isoformat()
        case numbers.Integral():
            return int(value)
        case numbers.Real():
            return float(value)
        case set() | frozenset():
            return sorted(value, key=repr)
    raise TypeError(f"a {type(value).__name__} cannot be a Lisp value")


def fields_of(value: object) -> dict[Any, Any] | None:
    """The fields of a mapping or a dataclass."""
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    return dict(value) if isinstance(value, Mapping) else None


def candidates_from_json(text: str) -> list[Candidate]:
    def candidate(found: dict[str, Any]) -> Candidate:
        fields: dict[str, list[Excerpt]] = {}
        for words in found.pop("fields"):
            fields.setdefault(words["name"], []).append(Excerpt(text=words["text"], **words["span"]))
        span = found.pop("span")
        return Candidate(fields=fields, **span, **found)

    return [candidate(found) for found in json.loads(text)]


def candidates_to_json(candidates: Iterable[Candidate]) -> str:
    def span(words: Candidate | Excerpt) -> dict[str, int]:
        return {"start": words.start, "end": words.end}

    def plain(found: Candidate) -> dict[str, object]:
        fields = [
            {"name": name, "span": span(words), "text": words.text}
            for name, values in sorted(found.fields.items())
            for words in values
        ]
        source = {name: getattr(found, name) for name in ("document", "rule", "sentence", "sentence_start")}
        return {**source, "span": span(found), "fields": fields}

    return json.dumps([plain(found) for found in candidates])
