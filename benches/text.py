"""Times `krl extract` beside spaCy, checks the answers, and prints a JSON object for each row.

The text is WordNet's glosses (Debian's `wordnet-base`), which do not repeat. `krl` is timed as a whole process,
and spaCy only from after its import and the loading of its blank English tokenizer. Each time is the least of a
few runs, in seconds of wall clock. The row for CoNLL-U needs a copy of the UD English Web Treebank.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

import spacy
from spacy.matcher import Matcher

WORKLOADS = Path(__file__).resolve().parent / "workloads"
RUNS_AT_MOST = 5
COMPASS = ["north", "south", "east", "west", "northern", "southern", "eastern", "western", "central"]
DIGITS = {"TEXT": {"REGEX": "^[0-9]+$"}}

# The rules of workloads/simple.vrules.
PATTERNS: dict[str, list[list[dict[str, Any]]]] = {
    "kind": [
        [
            {"LOWER": "any"},
            {"LOWER": "of"},
            {"LOWER": {"IN": ["several", "various", "numerous"]}},
            {"LOWER": {"IN": ["small", "large"]}, "OP": "?"},
        ]
    ],
    "region": [[{"LOWER": {"IN": COMPASS}}, {"ORTH": {"IN": ["America", "Africa", "Asia", "Europe"]}}]],
    "war": [[{"ORTH": "the"}, {"TEXT": {"REGEX": "^[A-Z][a-z]+$"}, "OP": "+"}, {"ORTH": "War"}]],
    "range": [[{"ORTH": "between"}, DIGITS, {"ORTH": "and"}], [{"ORTH": "from"}, DIGITS, {"ORTH": "to"}]],
    "relating": [[{"LOWER": "of"}, {"LOWER": "or"}, {"LOWER": {"IN": ["relating", "pertaining"]}}, {"LOWER": "to"}]],
}

Row = dict[str, object]
T = TypeVar("T")


@dataclass
class Bench:
    krl: Path
    runs: int
    folder: Path

    def best(self, job: Callable[[], T]) -> tuple[float, T]:
        timed = []
        for _ in range(self.runs):
            start = time.perf_counter()
            answer = job()
            timed.append((time.perf_counter() - start, answer))
        return min(timed, key=lambda run: run[0])

    def command(self, rules: str, text: Path | str, jobs: int = 1, form: str = "count") -> list[str]:
        chosen = [f"--rule={name}" for name in top_level_rules(rules)]
        flags = ["--split=lines", f"--jobs={jobs}", f"--format={form}"]
        return [str(self.krl), "extract", str(WORKLOADS / rules), str(text), *chosen, *flags]

    def extract(self, rules: str, text: Path, jobs: int = 1, form: str = "count") -> str:
        return output(self.command(rules, text, jobs, form))

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name


def output(command: list[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def recorded_counts(rules: str) -> dict[str, int]:
    """What the original programs count on the treebank's dev set."""
    valet = json.loads((WORKLOADS / "valet-counts.json").read_text())
    counts: dict[str, int] = valet.get(rules) or json.loads((WORKLOADS / "srl-counts.json").read_text())
    return counts


def top_level_rules(rules: str) -> list[str]:
    return list(PATTERNS if rules == "simple.vrules" else recorded_counts(rules))


def counts(printed: str) -> dict[str, int]:
    return {rule: int(count) for rule, count in (line.split("\t") for line in printed.splitlines())}


def require(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"wrong answer: it is not so that {claim}")


def glosses(wordnet: Path) -> list[str]:
    files = [wordnet / f"data.{part}" for part in ("noun", "verb", "adj", "adv")]
    lines = (line for file in files for line in file.read_text(encoding="latin-1").splitlines())
    return [line.partition(" | ")[2].strip() for line in lines if " | " in line]


def tokenize(lines: list[str]) -> Callable[[], int]:
    """A job that counts spaCy's tokens. Each run starts with an empty cache, as each run of `krl` does."""
    tokenizers = [spacy.blank("en").tokenizer for _ in range(RUNS_AT_MOST)]
    return lambda: sum(len(doc) for doc in tokenizers.pop().pipe(lines))


def match(lines: list[str]) -> Callable[[], set[tuple[str, int, str]]]:
    pipelines = [spacy.blank("en") for _ in range(RUNS_AT_MOST)]

    def job() -> set[tuple[str, int, str]]:
        nlp = pipelines.pop()
        matcher = Matcher(nlp.vocab)
        for name, patterns in PATTERNS.items():
            matcher.add(name, patterns, greedy="LONGEST")
        docs = enumerate(nlp.tokenizer.pipe(lines))
        return {(span.label_, number, span.text) for number, doc in docs for span in matcher(doc, as_spans=True)}

    return job


def row(work: str, ours: float, peer: str, theirs: float, target: float, **more: object) -> Row:
    times = {"krl_seconds": round(ours, 4), "peer": peer, "peer_seconds": round(theirs, 4)}
    return {"work": work, **times, "ratio": round(theirs / ours, 2), "target": target, **more}


def beside_the_tokenizer(bench: Bench, lines: list[str], text: Path) -> Iterator[Row]:
    theirs, tokens = bench.best(tokenize(lines))
    floor, _ = bench.best(lambda: output(["wc", "-w", str(text)]))
    yield {"work": "wc -w", "seconds": round(floor, 4), "bytes": text.stat().st_size, "spacy_tokens": tokens}
    for rules in ("news.vrules", "events-srl"):
        ours, printed = bench.best(partial(bench.extract, rules, text))
        yield row(rules, ours, "spaCy tokenizer", theirs, 10, matches=sum(counts(printed).values()))


def beside_the_matcher(bench: Bench, lines: list[str], text: Path) -> Row:
    theirs, expected = bench.best(match(lines))
    ours, printed = bench.best(lambda: bench.extract("simple.vrules", text, form="jsonl"))
    found = {(each["rule"], each["sentence"], each["text"]) for each in map(json.loads, printed.splitlines())}
    require(found == expected, f"krl and spaCy find the same matches: {sorted(found ^ expected)[:10]}")
    return row("five patterns", ours, "spaCy tokenizer and Matcher", theirs, 30, matches=len(found))


def on_the_treebank(bench: Bench, treebank: Path) -> Row:
    parts = [(treebank / f"en_ewt-ud-{part}.conllu").read_text(encoding="utf-8") for part in ("dev", "test")]
    dev, test = ([line[9:] for line in part.splitlines() if line.startswith("# text = ")] for part in parts)
    plain, parsed = bench.write("dev.txt", "\n".join(dev)), bench.write("dev.conllu", parts[0])
    for rules, text in (("news.vrules", plain), ("events-srl", plain), ("syntax.vrules", parsed)):
        require(counts(bench.extract(rules, text)) == recorded_counts(rules), f"{rules} gives the original's counts")
    both = bench.write("both.conllu", "".join(parts))
    ours, printed = bench.best(lambda: bench.extract("syntax.vrules", both))
    theirs, _ = bench.best(tokenize(dev + test))
    return row("syntax.vrules", ours, "spaCy tokenizer", theirs, 2, matches=sum(counts(printed).values()))


def on_two_cores(bench: Bench, text: Path) -> Row:
    long = bench.write("long.txt", text.read_text(encoding="utf-8") * 12)
    one, expected = bench.best(lambda: bench.extract("news.vrules", long, jobs=1))
    two, printed = bench.best(lambda: bench.extract("news.vrules", long, jobs=2))
    require(printed == expected, "two cores count what one does")
    return row("news.vrules on two cores", two, "one core", one, 1.8)


def peak_memory(bench: Bench, text: Path, size: int) -> float:
    """The most megabytes that `krl` holds while a text is piped through it over and over, up to a size."""
    block = text.read_bytes()
    copies, peak = -(-size // len(block)), 0

    def feed(pipe: IO[bytes], status: Path) -> None:
        nonlocal peak
        with pipe:
            for _ in range(copies):
                pipe.write(block)
            # The system's own figure for a child would include what this process held when it forked.
            peak = next(int(line.split()[1]) for line in status.read_text().splitlines() if line.startswith("VmHWM"))

    with subprocess.Popen(bench.command("news.vrules", "-", 2), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as krl:
        assert krl.stdin and krl.stdout
        feeder = threading.Thread(target=feed, args=(krl.stdin, Path(f"/proc/{krl.pid}/status")))
        feeder.start()
        total = counts(krl.stdout.read().decode())
        feeder.join()
    once = counts(bench.extract("news.vrules", text))
    require(total == {rule: count * copies for rule, count in once.items()}, "each copy gives the same matches")
    return round(peak / 1024, 1)


def rows(bench: Bench, wordnet: Path, treebank: Path | None) -> Iterator[Row]:
    lines = glosses(wordnet)
    text = bench.write("glosses.txt", "\n".join(lines) + "\n")
    yield from beside_the_tokenizer(bench, lines, text)
    yield beside_the_matcher(bench, lines, text)
    yield on_the_treebank(bench, treebank) if treebank else {"work": "syntax.vrules", "skipped": "no --treebank"}
    if (os.cpu_count() or 1) > 1:
        yield on_two_cores(bench, text)
    if Path("/proc/self/status").exists():
        small, large = (peak_memory(bench, text, size) for size in (10**8, 10**9))
        yield {"work": "peak memory of news.vrules", "megabytes_at_100_mb": small, "megabytes_at_1_gb": large}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--krl", type=Path, required=True, help="a release build of the command")
    parser.add_argument("--wordnet", type=Path, default=Path("/usr/share/wordnet"), help="the folder of data.noun")
    parser.add_argument("--treebank", type=Path, help="the folder of en_ewt-ud-dev.conllu and en_ewt-ud-test.conllu")
    parser.add_argument("--runs", type=int, default=3, choices=range(1, RUNS_AT_MOST + 1))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.krl.resolve(), arguments.runs, Path(folder))
        for measured in rows(bench, arguments.wordnet, arguments.treebank):
            print(json.dumps(measured), flush=True)


if __name__ == "__main__":
    main()
