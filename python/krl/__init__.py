"""A frame-based knowledge runtime.

It reads text, remembers it as frames, reacts with demons and rules, and can say why it believes each
thing. Start at `Runtime`; `Extractor`, `NatexNLU` and `NatexNLG` also work on their own.
"""

from krl._data import (
    Atom,
    Bindings,
    Candidate,
    ConflictError,
    Diagnostic,
    Error,
    EvaluationError,
    Excerpt,
    FileError,
    Interrupted,
    LimitError,
    Match,
    NamingError,
    Ngrams,
    ParseError,
    Reason,
    Report,
    RuleWarning,
    SetAside,
    Unit,
    Verdict,
)
from krl._extractor import Extractor
from krl._krl import Opaque, Reader, Runtime, __version__
from krl._natex import Macro, NatexMatch, NatexNLG, NatexNLU

__all__ = [
    "Atom",
    "Bindings",
    "Candidate",
    "ConflictError",
    "Diagnostic",
    "Error",
    "EvaluationError",
    "Excerpt",
    "Extractor",
    "FileError",
    "Interrupted",
    "LimitError",
    "Macro",
    "Match",
    "NamingError",
    "NatexMatch",
    "NatexNLG",
    "NatexNLU",
    "Ngrams",
    "Opaque",
    "ParseError",
    "Reader",
    "Reason",
    "Report",
    "RuleWarning",
    "Runtime",
    "SetAside",
    "Unit",
    "Verdict",
    "__version__",
]

# Tracebacks and pickles should name what users import.
for _name in __all__:
    if getattr(globals()[_name], "__module__", "").startswith("krl._"):
        globals()[_name].__module__ = __name__
