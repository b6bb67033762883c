#!/usr/bin/env python3
"""The same knowledge-base workloads for krl, CLIPS (PyPI's clipspy) and SWI-Prolog (Debian's swi-prolog-nox).

    kb.py --krl PATH [--size N] [--seed N] [--runs N] [--alone] [WORKLOAD ...]

Each program prints its answer and the seconds that its work took, after loading; `load` is timed as a whole process.
Every answer is checked against one computed here. The taxonomy is WordNet's (Debian's wordnet-base).
"""
import argparse
import importlib.util
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

CITIES, COMPANIES, ROUNDS = 1000, 5000, 5
CLIPS = [sys.executable, "-c", "import clips,sys; clips.Environment().batch_star(sys.argv[1])"]

# The right answer, and a program for each system.
Job = tuple[int, dict[str, str]]


class People:
    def __init__(self, size: int, rng: random.Random) -> None:
        self.city = [rng.randrange(CITIES) for _ in range(COMPANIES)]
        self.rows: list[tuple[int, int, int]] = []
        for _ in range(size):
            firm = rng.randrange(COMPANIES)
            home = self.city[firm] if rng.random() < 0.3 else rng.randrange(CITIES)
            self.rows.append((rng.randrange(18, 90), home, firm))
        self.locals = sum(home == self.city[firm] for _, home, firm in self.rows)

    def krl(self, trigger: str = "") -> str:
        age = f"age:^1 A Number\n    1: {trigger}" if trigger else "age: A Number"
        out = [f"# City\n# Company\n  city: A City\n# Person\n  {age}\n  home: A City\n  employer: A Company"]
        out += [f"# C{i}\n  self: A City" for i in range(CITIES)]
        out += [f"# E{i}\n  self: A Company with city = C{c}" for i, c in enumerate(self.city)]
        out += [f"# P{i}\n  self: A Person with age = {a}; home = C{h}; employer = E{e}"
                for i, (a, h, e) in enumerate(self.rows)]
        return "\n".join(out) + "\n"

    def prolog(self) -> str:
        out = [":- dynamic person/4."]
        out += [f"city(c{i})." for i in range(CITIES)]
        out += [f"company(e{i}, c{c})." for i, c in enumerate(self.city)]
        out += [f"person(p{i}, {a}, c{h}, e{e})." for i, (a, h, e) in enumerate(self.rows)]
        return "\n".join(out) + "\n"

    def clips_facts(self, folder: Path) -> str:
        out = [f"(company (id E{i}) (city C{c}))" for i, c in enumerate(self.city)]
        out += [f"(person (id P{i}) (age {a}) (home C{h}) (employer E{e}))" for i, (a, h, e) in enumerate(self.rows)]
        (folder / "facts.clp").write_text("\n".join(out))
        return ("(deftemplate company (slot id) (slot city))\n"
                "(deftemplate person (slot id) (slot age) (slot home) (slot employer))\n"
                '(load-facts "facts.clp")\n')

    def clips_objects(self, folder: Path) -> str:
        out = [f"([P{i}] of Person (age {a}) (home C{h}) (employer E{e}))" for i, (a, h, e) in enumerate(self.rows)]
        (folder / "objects.clp").write_text("\n".join(out))
        return ("(defclass Person (is-a USER) (pattern-match non-reactive) (slot age) (slot home) (slot employer))\n"
                '(load-instances "objects.clp")\n')


def krl_timed(setup: str, work: str) -> str:
    return f"(Setq n 0)\n{setup}\n(Setq t0 (Clock))\n{work}\n(Print n (Difference (Clock) t0))\n"


def clips_timed(setup: str, work: str) -> str:
    return (f"(defglobal ?*n* = 0 ?*t* = 0 ?*all* = (create$))\n{setup}\n(bind ?*t* (time))\n{work}\n"
            '(println ?*n* " " (- (time) ?*t*))\n')


def prolog_timed(work: str, setup: str = "true") -> str:
    return (f"main :- {setup}, get_time(A), {work}, get_time(B), T is B - A, format('~w ~4f~n', [N, T]).\n"
            ":- initialization(main, main).\n")


ALL_PEOPLE = "(Setq people (Values 'p (FindAll \\?p; A Person/)))"


def load(size: int, rng: random.Random, folder: Path) -> Job:
    """Read the frames from source text."""
    data = People(size, rng)
    return size, {
        "krl": data.krl() + "(Print (Length (FindAll \\?p; A Person/)) 0)\n",
        "clips": data.clips_facts(folder) + f'(println (- (length$ (get-fact-list)) {COMPANIES}) " 0")\n',
        "prolog": data.prolog() + prolog_timed("aggregate_all(count, person(_,_,_,_), N)"),
    }


def query(size: int, rng: random.Random, folder: Path) -> Job:
    """City by city, count those who live and work there: an indexed join."""
    data = People(size, rng)
    return data.locals * ROUNDS, {
        "krl": data.krl() + krl_timed(
            "(Setq cities (Values 'c (FindAll \\?c; A City/)))",
            f"(For r from 1 to {ROUNDS} (For c in cities (Setq n (Plus n (Length "
            "(FindAll \\?p; A Person with home = !c; employer = [A Company with city = !c]/))))))"),
        "clips": data.clips_facts(folder) + clips_timed(
            "(defrule local (ask ?c) (company (id ?e) (city ?c)) (person (home ?c) (employer ?e))"
            " => (bind ?*n* (+ ?*n* 1)))",
            f"(loop-for-count {ROUNDS} (loop-for-count (?i 0 {CITIES - 1})"
            " (bind ?f (assert (ask (sym-cat C ?i)))) (run) (retract ?f)))"),
        "prolog": data.prolog() + prolog_timed(
            f"aggregate_all(count, (between(1, {ROUNDS}, _), city(C), company(E, C), person(_, _, C, E)), N)"),
    }


def demons(size: int, rng: random.Random, folder: Path) -> Job:
    """Overwrite a slot of every frame, again and again; a demon counts the writes."""
    data = People(size, rng)
    return size * ROUNDS, {
        "krl": data.krl("Trigger(WhenFilled, '(Setq n (Add1 n)))") + krl_timed(
            ALL_PEOPLE,
            f"(For r from 1 to {ROUNDS} (For p in people (OverWrite \\The age from a Person thatIs !p/ r)))"),
        "clips": data.clips_objects(folder) + clips_timed(
            "(defmessage-handler Person put-age after (?v) (bind ?*n* (+ ?*n* 1)))\n"
            "(bind ?*all* (find-all-instances ((?p Person)) TRUE))",
            f"(loop-for-count (?r 1 {ROUNDS}) (foreach ?p ?*all* (send ?p put-age ?r)))"),
        "prolog": data.prolog()
        + "put_age(P, A) :- retract(person(P, _, H, E)), !, assertz(person(P, A, H, E)), flag(n, K, K + 1).\n"
        + prolog_timed(f"forall((between(1, {ROUNDS}, R), member(P, Ps)), put_age(P, R)), flag(n, N, N)",
                       "findall(X, person(X,_,_,_), Ps)"),
    }


def rules(size: int, rng: random.Random, folder: Path) -> Job:
    """Move everyone from city to city while a standing rule watches a join."""
    data = People(size, rng)
    fired = data.locals + sum(data.city[firm] == c and (c > 0 or home != 0)
                              for c in range(ROUNDS) for _, home, firm in data.rows)
    cities = " ".join(f"$C{c}" for c in range(ROUNDS))
    return fired, {
        "krl": data.krl() + krl_timed(
            ALL_PEOPLE,
            "(Rule Local (When \\?p; A Person with home = ?c; employer = [A Company with city = ?c]/)"
            " (Do (Setq n (Add1 n))))\n"
            f"(For c in (List {cities}) (For p in people (OverWrite \\The home from a Person thatIs !p/ c)))"),
        "clips": data.clips_facts(folder) + clips_timed(
            "(bind ?*all* (find-all-facts ((?p person)) TRUE))",
            "(defrule local (company (id ?e) (city ?c)) (person (home ?c) (employer ?e))"
            " => (bind ?*n* (+ ?*n* 1)))\n(run)\n"
            f"(loop-for-count (?i 0 {ROUNDS - 1}) (bind ?c (sym-cat C ?i))"
            " (foreach ?p ?*all* (modify ?p (home ?c)) (run)))"),
    }


def wordnet_tree(root: str = "00004475") -> dict[str, str | None]:
    """WordNet's organisms, parents before children, each under its first hypernym."""
    children: dict[str, list[str]] = {}
    for line in Path("/usr/share/wordnet/data.noun").read_text().splitlines():
        words = line.split(" | ")[0].split()
        if not line.startswith(" ") and "@" in words:
            children.setdefault(words[words.index("@") + 1], []).append(words[0])
    tree: list[tuple[str, str | None]] = [(root, None)]
    for kind, _ in tree:
        tree.extend((child, kind) for child in children.get(kind, ()))
    return dict(tree)


def inherit(size: int, rng: random.Random, folder: Path) -> Job:
    """Ask of every individual whether it is each of ten kinds, through a real taxonomy."""
    parent = wordnet_tree()
    kinds = list(parent)
    things = [rng.choice(kinds) for _ in range(size)]
    below: Counter[str] = Counter()
    for thing in things:
        kind: str | None = thing
        while kind:
            below[kind] += 1
            kind = parent[kind]
    asked = rng.sample([kind for kind, _ in below.most_common(30)], 10)
    (folder / "objects.clp").write_text("\n".join(f"([T{i}] of K{k})" for i, k in enumerate(things)))
    return sum(below[k] for k in asked), {
        "krl": "".join(f"# K{k}^1\n    1: Prototype()\n" + (f"  self: A K{p}\n" if p else "") for k, p in parent.items())
        + "".join(f"# T{i}\n  self: A K{k}\n" for i, k in enumerate(things))
        + krl_timed(f"(Setq things (Values 't (FindAll \\?t; A K{kinds[0]}/)))",
                    "\n".join(f"(For x in things (If (Match x \\A K{k}/) (Setq n (Add1 n))))" for k in asked)),
        "clips": "".join(f"(defclass K{k} (is-a {f'K{p}' if p else 'USER'}) (pattern-match non-reactive))\n"
                         for k, p in parent.items())
        + '(load-instances "objects.clp")\n'
        + clips_timed(f"(bind ?*all* (find-all-instances ((?x K{kinds[0]})) TRUE))",
                      "\n".join(f"(foreach ?x ?*all* (bind ?c (class ?x))"
                                f" (if (or (eq ?c K{k}) (subclassp ?c K{k})) then (bind ?*n* (+ ?*n* 1))))"
                                for k in asked)),
        "prolog": "".join(f"sub(k{k}, k{p}).\n" for k, p in parent.items() if p)
        + "".join(f"thing(t{i}, k{k}).\n" for i, k in enumerate(things))
        + "isa(K, K) :- !.\nisa(K, A) :- sub(K, P), isa(P, A).\n"
        + prolog_timed(f"aggregate_all(count, (member(A0, [{', '.join('k' + k for k in asked)}]),"
                       " thing(_, K), isa(K, A0)), N)"),
    }


WORKLOADS = {job.__name__: job for job in (load, query, demons, rules, inherit)}


def measure(command: list[str], folder: Path, whole: bool) -> dict[str, Any]:
    started = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *command], cwd=folder, text=True,
                          capture_output=True, check=False)
    elapsed = time.perf_counter() - started
    try:
        answer, seconds = done.stdout.split()[:2]
        return {"answer": int(answer), "seconds": round(elapsed if whole else float(seconds), 4),
                "peak_mb": int(done.stderr.split()[-1]) // 1024}
    except ValueError:
        return {"error": (done.stdout + done.stderr)[:200], "seconds": float("inf")}


def reopen(krl: str, folder: Path) -> dict[str, Any]:
    """Saves the `load` workload in a database, and times a process that opens it and counts the people."""
    subprocess.run([krl, "run", "--db", "people.db", "main.krl"], cwd=folder, check=True, capture_output=True)
    count = "(Print (Length (FindAll \\?p; A Person/)) 0)"
    return measure([krl, "run", "--db", "people.db", "-e", count], folder, whole=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS))
    parser.add_argument("--krl", type=Path, required=True)
    parser.add_argument("--size", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=7, help="the fastest of so many runs counts")
    parser.add_argument("--alone", action="store_true", help="run no peer, and time reopening a database")
    args = parser.parse_args()
    krl = str(args.krl.resolve())
    systems = {"krl": ([krl, "run"], "krl")}
    if not args.alone and importlib.util.find_spec("clips"):
        systems["clips"] = (CLIPS, "clp")
    if not args.alone and shutil.which("swipl"):
        systems["prolog"] = (["swipl", "-O"], "pl")
    wrong = 0
    for name in args.workloads:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            answer, programs = WORKLOADS[name](args.size, random.Random(args.seed), folder)
            entered = {system: way for system, way in systems.items() if system in programs}
            for system, (_, suffix) in entered.items():
                (folder / f"main.{suffix}").write_text(programs[system])
            # The systems take turns, so that a slow spell of the machine falls on all of them.
            rounds = [{system: measure([*command, f"main.{suffix}"], folder, name == "load")
                       for system, (command, suffix) in entered.items()} for _ in range(args.runs)]
            rows = {(name, system): min((runs[system] for runs in rounds), key=lambda run: run["seconds"])
                    for system in entered}
            if args.alone and name == "load":
                rows["reopen", "krl"] = reopen(krl, folder)
            for (workload, system), row in rows.items():
                right = row.get("answer") == answer
                wrong += not right
                print(json.dumps({"workload": workload, "system": system, **row, "right": right}), flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
