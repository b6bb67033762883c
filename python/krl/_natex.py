"""Natex, with the classes and signatures of Emora's."""

import abc
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any, Self

from krl._data import Ngrams
from krl._krl import Generator, Matcher, Runtime

Macros = Mapping[str, Callable[[Ngrams, dict[str, Any], list[Any]], object]]


class Macro(abc.ABC):
    """What `#NAME(...)` calls. A plain function with the arguments of `run` does as well."""

    @abc.abstractmethod
    def run(self, ngrams: Ngrams, vars: dict[str, Any], args: list[Any]) -> object:
        """Gives a regex, a set of texts, or a Boolean; or anything, for the macro around it.

        `ngrams` is None in generation. Changes to `vars` last if the whole expression succeeds.
        """

    def __call__(self, ngrams: Ngrams, vars: dict[str, Any], args: list[Any]) -> object:
        return self.run(ngrams, vars, args)


@dataclass(frozen=True)
class NatexMatch:
    """A text that matched as a whole, and the variables after it."""

    string: str
    vars: dict[str, Any]

    def group(self, name: str | int = 0) -> Any:
        """A variable or, for 0, the text."""
        return self.string if name == 0 else self.vars[str(name)]

    __getitem__ = group

    def groupdict(self) -> dict[str, Any]:
        """All the variables."""
        return dict(self.vars)


class _Natex:
    def __init__(self, expression: str, macros: Macros | None, runtime: Runtime | None) -> None:
        self._expression, self._macros, self._shared = expression, dict(macros or {}), runtime
        self._runtime = Runtime() if runtime is None else runtime
        for name, macro in self._macros.items():
            self._runtime.define_macro(name, macro)

    def expression(self) -> str:
        """The expression as it was written."""
        return self._expression

    def _with(self, macros: Macros | None) -> Self:
        """The same expression with more macros."""
        return type(self)(self._expression, {**self._macros, **macros}, self._shared) if macros else self

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._expression!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._expression, self._macros, self._shared)


class NatexNLU(_Natex):
    """An expression that understands text.

    With a `runtime`, `#ONT` and its kin see that knowledge base, and `macros` are defined there.
    """

    def __init__(self, expression: str, macros: Macros | None = None, runtime: Runtime | None = None) -> None:
        self._compiled = Matcher(expression)
        super().__init__(expression, macros, runtime)

    def match(
        self,
        natural_language: str,
        vars: MutableMapping[str, Any] | None = None,
        macros: Macros | None = None,
        *,
        debugging: bool = False,
        normalize: bool = False,
    ) -> NatexMatch | None:
        """Matches the whole text, and on success updates `vars`.

        `normalize` first lowers the case, expands contractions and deletes punctuation, as a dialogue does.
        """
        runtime = self._with(macros)._runtime
        after = self._compiled.hear(runtime, natural_language, normalize, dict(vars or {}), debugging)
        if after is None:
            return None
        _replace(vars, after)
        return NatexMatch(natural_language, after)


class NatexNLG(_Natex):
    """An expression that generates text. It takes the same arguments as `NatexNLU`."""

    def __init__(self, expression: str, macros: Macros | None = None, runtime: Runtime | None = None) -> None:
        self._compiled = Generator(expression)
        super().__init__(expression, macros, runtime)

    def generate(
        self,
        *,
        vars: MutableMapping[str, Any] | None = None,
        macros: Macros | None = None,
        debugging: bool = False,
        seed: int | None = None,
    ) -> str | None:
        """One output, chosen at random, or None if every choice fails. On success it updates `vars`."""
        said = self._compiled.say(self._with(macros)._runtime, seed, dict(vars or {}), debugging)
        if said is None:
            return None
        _replace(vars, said[1])
        return said[0]


def _replace(variables: MutableMapping[str, Any] | None, after: dict[str, Any]) -> None:
    if variables is not None:
        variables.clear()
        variables.update(after)
