"""Runs the benchmarks of this folder, each of which checks its own answers, and prints them as Markdown."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RULES = HERE / "workloads" / "news.vrules"
Row = dict[str, Any]


def rows(script: str, *arguments: object) -> list[Row]:
    command = [sys.executable, str(HERE / script), *map(str, arguments)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def seconds(runs: int, *command: object) -> float:
    """The least time that a whole process takes."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return min(times)


def line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def head(*cells: str) -> str:
    return f"\n{line(*cells)}\n{line(*['---'] * len(cells))}"


def frames(krl: Path) -> Iterator[str]:
    beside = {(row["workload"], row["system"]): row for row in rows("kb.py", "--krl", krl)}
    large = {row["workload"]: row for row in rows("kb.py", "--krl", krl, "--alone", "--size", 10**6, "--runs", 3)}
    yield head("100,000 frames", "krl", "CLIPS", "SWI-Prolog", "Times as fast", "Memory, krl / CLIPS", "1,000,000 frames")
    for work in [work for work, system in beside if system == "krl"]:
        ours, clips, prolog = (beside.get((work, system), {}) for system in ("krl", "clips", "prolog"))
        times = [f"{run['seconds']:.3f} s" if run else "" for run in (ours, clips, prolog)]
        ratio = min(run["seconds"] for run in (clips, prolog) if run) / ours["seconds"]
        memory = f"{ours['peak_mb']} / {clips['peak_mb']} MB = {ours['peak_mb'] / clips['peak_mb']:.2f}"
        growth = f"{large[work]['seconds']:.2f} s, {large[work]['seconds'] / ours['seconds']:.1f} times"
        yield line(work, *times, f"{ratio:.1f}", memory, growth)
    yield f"\nReopening a database of 1,000,000 frames takes {large['reopen']['seconds']:.1f} s."


def text(krl: Path, treebank: Path | None) -> Iterator[str]:
    measured = rows("text.py", "--krl", krl, *(["--treebank", treebank] if treebank else []))
    yield head("Text", "krl", "Beside", "Its figure", "Times as fast", "Target")
    for row in [row for row in measured if "ratio" in row]:
        ours, theirs = (f"{row[key]:.3f} s" for key in ("krl_seconds", "peer_seconds"))
        yield line(row["work"], ours, row["peer"], theirs, f"{row['ratio']:.1f}", row["target"])
    for row in rows("natex.py", "--krl", krl):
        ours, theirs = (f"{row[key]:,} {row['unit']}" for key in ("krl", "peer_value"))
        yield line(row["work"], ours, row["peer"], theirs, f"{row['ratio']:,.0f}", f"{row['target']:,.0f}")
    yield ""
    for row in [row for row in measured if "ratio" not in row]:
        yield f"- {row.pop('work')}: " + ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in row.items())


def reading(krl: Path) -> str:
    """`krl read` beside `krl extract`, with the frames of news.vrules, on WordNet's glosses repeated to 100 MB."""
    files = sorted(Path("/usr/share/wordnet").glob("data.*"))
    entries = (entry for file in files for entry in file.read_text(encoding="latin-1").splitlines())
    glosses = "".join(entry.partition(" | ")[2].strip() + "\n" for entry in entries if " | " in entry)
    found = re.findall(r"^(\w+)\s*\$ frame\((.*)\)", RULES.read_text(), re.MULTILINE)
    units = [f'(Load "{RULES}")']
    for rule, arguments in found:
        units.append(f"# {rule.title()}^1 1: ExtractedBy({rule})")
        units += [f"  {field}: A String" for field in re.findall(r"(\w+)\s*=", arguments)]
    with tempfile.TemporaryDirectory() as folder:
        base, text = Path(folder, "news.krl"), Path(folder, "glosses.txt")
        base.write_text("\n".join(units))
        text.write_text(glosses * (10**8 // len(glosses) + 1), encoding="utf-8")
        chosen = [f"--rule={rule}" for rule, _ in found]
        read = seconds(2, krl, "read", base, text, "--split=lines", "-e", "NIL")
        extract = seconds(2, krl, "extract", RULES, text, "--split=lines", "--format=jsonl", *chosen)
    return f"- `krl read` of 100 MB: {read:.2f} s, {read / extract:.2f} times `krl extract` with the same rules"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--krl", type=Path, required=True)
    parser.add_argument("--treebank", type=Path, help="a copy of the UD English Web Treebank, for the row on CoNLL-U")
    options = parser.parse_args()
    krl = options.krl.resolve()
    for part in (frames(krl), text(krl, options.treebank)):
        for printed in part:
            print(printed, flush=True)
    print(reading(krl))
    print(f"- `krl run -e 1`: {1000 * seconds(50, krl, 'run', '-e', 1):.1f} ms")


if __name__ == "__main__":
    main()
