"""Times `krl natex match` beside Emora STDM: all of intents.natex on each line of a text.

Prints one JSON line for each row, and fails if the answers differ. Emora runs if this Python has
`emora-stdm` and WordNet's files are there (Debian's `wordnet-base`), for it needs them for lemmas.
Otherwise its stated rate stands in, and the answers are held to those recorded from it.
"""

import argparse
import importlib.util
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

WORKLOADS = Path(__file__).parent / "workloads"
INTENTS = WORKLOADS / "intents.natex"
ONTOLOGY = WORKLOADS / "intents-ontology.json"
UTTERANCES = WORKLOADS / "utterances.txt"
RECORDED = WORKLOADS / "utterances-counts.json"

STATED_RATE = 3000.0
TARGET = 1000.0
RUNS = 3

# How many texts each expression matched, by its line.
Counts = dict[str, int]


def glosses(wordnet: Path) -> list[str]:
    """WordNet's definitions and examples, a line each: a million words that do not repeat."""
    lines: list[str] = []
    for name in ("noun", "verb", "adj", "adv"):
        for synset in (
            (wordnet / f"data.{name}").read_text(encoding="utf-8").splitlines()
        ):
            lines += (
                part.strip(' "') for part in synset.partition(" | ")[2].split(";")
            )
    return list(dict.fromkeys(line.lower() for line in lines if line))


def run_krl(krl: str, lines: Sequence[str], *flags: str) -> tuple[Counts, float]:
    """The counts, and the processor time of the whole process."""
    command = [
        krl,
        "natex",
        "match",
        "--file",
        str(INTENTS),
        "--kb",
        str(ONTOLOGY),
        "--format",
        "count",
    ]
    text = "".join(line + "\n" for line in lines)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [*command, *flags],
        input=text,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return {
        line: int(count) for line, count in map(str.split, done.stdout.splitlines())
    }, seconds


def import_emora(wordnet: Path, scratch: Path) -> Any:
    """Imports Emora with NLTK reading the local WordNet, in place of the downloads that it asks for."""
    corpus = shutil.copytree(wordnet, scratch / "corpora" / "wordnet")
    # NLTK opens these two, which Debian leaves out and lemmas do not need.
    (corpus / "lexnames").write_text(
        "".join(f"{n:02}\tfile{n}\t0\n" for n in range(45))
    )
    (corpus / "index.sense").touch()
    nltk: Any = importlib.import_module("nltk")
    nltk.data.path.insert(0, str(scratch))
    nltk.download = lambda *_, **__: False
    return importlib.import_module("emora_stdm")


def run_emora(emora: Any, lines: Sequence[str]) -> tuple[Counts, float]:
    """The counts, and the processor time of matching alone, with each line's n-grams made once."""
    macros = emora.DialogueFlow("start", kb=str(ONTOLOGY)).macros()
    intents = [
        emora.NatexNLU(source, macros=macros)
        for source in INTENTS.read_text().splitlines()
    ]
    for intent in intents:
        intent.precache()
    counts = [0] * len(intents)
    start = time.process_time()
    for line in lines:
        ngrams = emora.Ngrams(line, n=4)
        for index, intent in enumerate(intents):
            counts[index] += bool(intent.match(line, vars={}, ngrams=ngrams))
    return {
        str(line): count for line, count in enumerate(counts, 1)
    }, time.process_time() - start


def check(ours: Counts, theirs: Counts, what: str) -> None:
    if ours != theirs:
        differences = {
            line: (ours.get(line), count)
            for line, count in theirs.items()
            if ours.get(line) != count
        }
        sys.exit(
            f"on {what}, krl and Emora differ; by line of {INTENTS.name}: {differences}"
        )


def peer_rate(options: argparse.Namespace, lines: Sequence[str]) -> float | None:
    """Emora's pairs a second on an even sample of the lines, once its answers are seen to be ours."""
    if not options.wordnet.is_dir() or importlib.util.find_spec("emora_stdm") is None:
        return None
    sample = lines[:: max(1, len(lines) // options.sample)]
    with tempfile.TemporaryDirectory() as scratch:
        theirs, seconds = run_emora(
            import_emora(options.wordnet, Path(scratch)), sample
        )
    check(
        run_krl(options.krl, sample, "--wordnet", str(options.wordnet))[0],
        theirs,
        "the sample",
    )
    return len(sample) * len(theirs) / seconds


def material(options: argparse.Namespace) -> tuple[str, list[str]]:
    if options.text:
        return options.text.name, options.text.read_text(
            encoding="utf-8"
        ).lower().splitlines()
    if options.wordnet.is_dir():
        return "WordNet's glosses", glosses(options.wordnet)
    return f"{UTTERANCES.name}, repeated", UTTERANCES.read_text().splitlines() * 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--krl", required=True, help="the release build of krl")
    parser.add_argument(
        "--wordnet",
        type=Path,
        default=Path("/usr/share/wordnet"),
        help="WordNet's folder",
    )
    parser.add_argument(
        "--text", type=Path, help="lines to match, in place of WordNet's glosses"
    )
    parser.add_argument(
        "--sample", type=int, default=200, help="about how many lines Emora is given"
    )
    options = parser.parse_args()

    recorded: Counts = json.loads(RECORDED.read_text())
    check(
        run_krl(options.krl, UTTERANCES.read_text().splitlines())[0],
        recorded,
        UTTERANCES.name,
    )
    name, lines = material(options)
    measured = peer_rate(options, lines)
    theirs = measured or STATED_RATE
    variants: dict[str, list[str]] = {"intents.natex": []}
    if options.wordnet.is_dir():
        variants["intents.natex, --wordnet"] = ["--wordnet", str(options.wordnet)]
    for work, flags in variants.items():
        ours = (
            len(lines)
            * len(recorded)
            / min(run_krl(options.krl, lines, *flags)[1] for _ in range(RUNS))
        )
        row = {
            "work": work,
            "input": f"{name}, {len(lines)} lines",
            "unit": "pairs/s",
            "krl": round(ours),
            "peer": "Emora" if measured else "Emora (stated, not run)",
            "peer_value": round(theirs),
            "ratio": round(ours / theirs, 1),
            "target": TARGET,
        }
        print(json.dumps(row), flush=True)


if __name__ == "__main__":
    main()
