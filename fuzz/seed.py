"""Fills corpus/ with the project's own examples, as starting points for each fuzz target."""
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
TABLES = [
    'name;age;born;home;tags\n"Ines";3,5;16.11.1977;Oslo;"a, b"\n',
    "People\n\nName\tAge\tBorn\nOlaf\t1,200\tMarch 3, 2025\n",
    '[{"name": "Ines", "age": 30, "tags": ["a", "b"], "home": {"name": "Oslo"}}]',
]


def cases(path: str) -> Iterator[dict[str, Any]]:
    return map(json.loads, (ROOT / path).read_text().split("\n")[:-1])


def seeds() -> Iterator[tuple[str, str]]:
    # The cases of scale are slow on purpose, and would pass for hangs.
    for path in sorted(path for path in ROOT.glob("tests/language/*/*.txt") if path.stem != "scale"):
        for program in re.findall(r"^=== [^\n]*\n(.*?)^--- ", path.read_text(), re.DOTALL | re.MULTILINE):
            yield from [("syntax", program), ("evaluate", program)]
    for case in cases("tests/extract/valet.jsonl"):
        if case.get("input_format") == "conllu":
            yield "conllu", case["input"]
        yield "valet", f"{case.get('rules', '')}\0{case.get('input', '')}"
    for case in cases("tests/extract/srl.jsonl"):
        rules = [text for name, text in case["files"].items() if name.endswith(".srl")]
        yield "srl", "".join(rules) + "\0" + case["input"]
    for case in cases("tests/natex/conformance.jsonl"):
        source = case.get("natex", case.get("generate", ""))
        yield "natex", source + "\0" + "".join(entry["text"] for entry in case.get("texts", [])[:1])
    yield from (("flow", path.read_text()) for path in sorted(ROOT.glob("kb/**/*.json")))
    yield from (("table", table) for table in TABLES)


for number, (target, text) in enumerate(seeds()):
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"seed-{number}").write_text(text)
