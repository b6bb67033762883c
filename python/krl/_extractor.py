"""Valet and SRL rules, with no knowledge base."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, Unpack

from krl._data import Match, Options, Text, dedent
from krl._krl import Rules, Search

Lexicons = Mapping[str, Iterable[str]]


class Extractor:
    """Compiled rules. Threads may share them, and they pickle with their imports and lexicons.

    Make one with `load`, `from_valet` or `from_srl`. `lexicons` gives the phrases for each `@kb.Name`.
    """

    def __init__(
        self, rules: Rules, lexicons: Lexicons | None = None, options: Options | None = None
    ) -> None:
        if not isinstance(rules, Rules):
            raise TypeError("make an Extractor with Extractor.load, .from_valet or .from_srl")
        self._rules, self._options = rules, options or Options()
        Rules.check_options(self._options)
        self._lexicons = {name: _strings(phrases) for name, phrases in (lexicons or {}).items()}
        self._searches: dict[tuple[str, ...], Search] = {}

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], *, lexicons: Lexicons | None = None, **options: Unpack[Options]
    ) -> Self:
        """The rules of a `.vrules` file, an `.srl` file or an SRL project, with the files that they name."""
        return cls(Rules.load(path), lexicons, options)

    @classmethod
    def from_valet(
        cls,
        rules: str,
        *,
        name: str = "<rules>",
        lexicons: Lexicons | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Valet rules from a string. They may import the built-in libraries, and can name no file."""
        return cls(Rules.valet(name, dedent(rules)), lexicons, options)

    @classmethod
    def from_srl(
        cls,
        rules: str,
        *,
        name: str = "<rules>",
        lexicons: Lexicons | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """SRL entity rules, template rules and word lists from a string."""
        return cls(Rules.srl(name, dedent(rules)), lexicons, options)

    @property
    def rules(self) -> list[str]:
        """The names of the rules that are reported when none is chosen."""
        return self._rules.names()

    def extract(self, text: Text, rules: str | Iterable[str] = ()) -> list[Match]:
        """The matches of some rules, or of all, in a string or a spaCy `Doc`, in the order of the text."""
        return self._search(rules).run([("<text>", text)])[0]

    def pipe(
        self, texts: Iterable[Text], rules: str | Iterable[str] = (), *, batch_size: int = 1000
    ) -> Iterator[list[Match]]:
        """The matches in each of many texts, in order. Each batch is searched on all cores."""
        if isinstance(texts, str):
            raise TypeError("pipe takes many texts; use extract for one")
        if batch_size < 1:
            raise ValueError("batch_size must be at least 1")
        search, named = self._search(rules), ((f"<text {n}>", text) for n, text in enumerate(texts))
        batches = iter(lambda: list(itertools.islice(named, batch_size)), [])
        return itertools.chain.from_iterable(map(search.run, batches))

    def explain(self, rule: str, text: str) -> str:
        """How a rule matches a text, or else how far it gets and which token stops it."""
        return self._rules.explain(rule, text, self._lexicons, self._options)

    def _search(self, rules: str | Iterable[str]) -> Search:
        chosen = tuple(_strings(rules))
        if chosen not in self._searches:
            self._searches[chosen] = self._rules.search(chosen, self._lexicons, self._options)
        return self._searches[chosen]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._rules, self._lexicons, self._options)


def _strings(some: str | Iterable[str]) -> list[str]:
    return [some] if isinstance(some, str) else list(some)
