"""Spark against one machine."""

import dataclasses
import importlib
import os
import random

import pytest

import krl


@pytest.fixture(autouse=True)
def import_krl_spark(spark):
    importlib.import_module("krl.spark")


@pytest.fixture(scope="module")
def texts():
    choose = random.Random(1).choice
    firms, people = ["Acme Corp", "Globex", "Bergen"], ["Åsa", "Tom Smith", "Ines", "Maja Lund"]

    def sentence():
        return (
            f"{choose(['', '⛵ ', 'so '])}{choose(firms)} hired {choose(people)} for {choose(range(40))},000."
        )

    return {f"d{n:03}": "\r\n".join(sentence() for _ in range(n % 4)) for n in range(200)}


@pytest.fixture
def documents(spark, texts):
    return spark.createDataFrame([*texts.items(), ("null", None)], ["name", "body"]).repartition(4)


def test_matches_equal_those_of_one_machine(documents, texts, tmp_path):
    (tmp_path / "verbs.txt").write_text("hired")
    rules = "verb : f{verbs.txt}\nfirm -> @kb.Firm\nhiring -> @firm &verb\nframed $ frame(hiring, by=firm)"
    (tmp_path / "main.vrules").write_text(rules)
    extractor = krl.Extractor.load(tmp_path / "main.vrules", lexicons={"Firm": ["acme corp", "globex"]})
    for file in tmp_path.iterdir():
        file.unlink()
    log = tmp_path / "executors"

    def note_executor(batch):
        # The worker's parent is a daemon that its executor started.
        with open(log, "a") as file:
            print(os.getppid(), file=file)
        return batch

    rows = krl.spark.matches(documents, extractor, id="name", text="body", annotate=note_executor).collect()
    expected = [
        {"document": name, **dataclasses.asdict(match)}
        for name, text in texts.items()
        for match in extractor.extract(text)
    ]
    assert sorted((row.asDict(recursive=True) for row in rows), key=lambda row: row["document"]) == expected
    assert any(row["fields"] for row in expected)
    assert len(set(log.read_text().split()) - {str(os.getppid())}) == 2


def test_candidates_load_as_if_read_here(spark, documents, texts, starter, root, tmp_path, monkeypatch):
    monkeypatch.setattr(krl.spark, "_BATCH", 7)
    krl.spark.candidates(documents, starter, id="name", text="body").write.parquet(str(tmp_path / "found"))
    found = spark.read.parquet(str(tmp_path / "found"))
    report = krl.spark.load(found, starter)

    here = krl.Runtime()
    here.load(root / "kb/starter/main.krl")
    reports = [here.read_text(name, text) for name, text in texts.items()]
    assert report.units == [unit for each in reports for unit in each.units] != []
    assert report.set_aside == [aside for each in reports for aside in each.set_aside] != []
    assert starter.export() == here.export()
    for hiring in here.find("A Hiring"):
        question = hiring["self"], "A Hiring with employee = ?who"
        assert starter.why(*question) == here.why(*question)
    assert krl.spark.load(found, starter).units == []


def test_mistakes_fail_on_the_driver(spark):
    numbers, extractor = spark.createDataFrame([(1, 2)], ["id", "text"]), krl.Extractor.from_valet("r -> a")
    with pytest.raises(TypeError, match="`text` holds bigint"):
        krl.spark.matches(numbers, extractor)
    with pytest.raises(krl.NamingError):
        krl.spark.matches(numbers, extractor, "missing")
