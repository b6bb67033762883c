"""Extraction on Spark: the rules travel to the executors, and documents pass through in Arrow batches.

Only the last step, into a knowledge base, runs on the driver.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Unpack

import pyarrow
from pyspark.sql import functions, types
from pyspark.sql.pandas.types import to_arrow_schema

from krl import Candidate, Excerpt, Extractor, Report, Runtime
from krl._data import Options, Text

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["candidates", "load", "matches"]

Annotator = Callable[[list[str]], Iterable[Text]]

_FIELDS = "fields map<string, array<struct<start: long, end: long, text: string>>>"
_MATCH = f"rule string, sentence long, start long, end long, text string, {_FIELDS}"
_CANDIDATE = f"rule string, start long, end long, sentence string, sentence_start long, {_FIELDS}"

# How many rows go into one Arrow batch, or wait on the driver for one call of `admit`.
_BATCH = 10_000


def matches(
    documents: "DataFrame",
    extractor: Extractor,
    rules: str | Iterable[str] = (),
    *,
    id: str = "id",
    text: str = "text",
    annotate: Annotator | None = None,
) -> "DataFrame":
    """A row for each match: `document`, which is the `id` column, and the attributes of a `Match`.

    `annotate` turns a batch of strings into spaCy `Doc`s on the executors, as `nlp.pipe` does.
    """
    rules = [rules] if isinstance(rules, str) else list(rules)
    # A wrong rule or option should fail here, and not in a task.
    extractor.pipe([], rules)
    # Spark gives each core a task already.
    extractor = Extractor(extractor._rules, extractor._lexicons, {"jobs": 1, **extractor._options})

    def search(ids: list[Any], texts: Iterable[Text]) -> Iterator[tuple[Any, Any]]:
        for document, found in zip(ids, extractor.pipe(texts, rules), strict=True):
            yield from ((document, match) for match in found)

    return _map(documents.select(documents[id], documents[text]), search, _MATCH, annotate)


def candidates(
    documents: "DataFrame",
    runtime: Runtime,
    *,
    id: str = "id",
    text: str = "text",
    annotate: Annotator | None = None,
    **options: Unpack[Options],
) -> "DataFrame":
    """A row for each `Candidate` that the runtime's prototypes find. Each document needs an id of its own."""
    options.setdefault("jobs", 1)
    reader = runtime.reader(**options)

    def search(ids: list[Any], texts: Iterable[Text]) -> Iterator[tuple[Any, Any]]:
        if None in ids:
            raise ValueError(f"a document has no `{id}`, so its facts would have no source")
        return ((found.document, found) for found in reader.candidates(zip(ids, texts, strict=True)))

    return _map(documents.select(documents[id].cast("string"), documents[text]), search, _CANDIDATE, annotate)


def load(candidates: "DataFrame", runtime: Runtime, **options: Unpack[Options]) -> Report:
    """Takes candidates into a knowledge base, in one transaction and in the order of their documents' names.

    A document's candidates replace what it gave before. The driver holds one partition at a time.
    """
    rows = candidates.orderBy("document", "start", "end", "rule").toLocalIterator()
    total = Report()
    with runtime.transaction():
        for batch in _whole_documents(map(_candidate, rows)):
            report = runtime.admit(batch, **options)
            for field in dataclasses.fields(Report):
                setattr(total, field.name, getattr(total, field.name) + getattr(report, field.name))
    return total


def _map(
    documents: "DataFrame",
    search: Callable[[list[Any], Iterable[Text]], Iterator[tuple[Any, Any]]],
    columns: str,
    annotate: Annotator | None,
) -> "DataFrame":
    """Searches a DataFrame of ids and texts, and gives the named attributes of all that is found."""
    id, text = documents.schema
    if not isinstance(text.dataType, types.StringType):
        raise TypeError(f"the column `{text.name}` holds {text.dataType.simpleString()}, not strings")
    attributes = documents.sparkSession.createDataFrame([], columns).schema
    schema = types.StructType([types.StructField("document", id.dataType), *attributes])
    names, arrow = attributes.names, to_arrow_schema(schema)

    def row(document: Any, found: Any) -> dict[str, Any]:
        fields = [
            (name, [{"start": words.start, "end": words.end, "text": words.text} for words in values])
            for name, values in found.fields.items()
        ]
        return {name: getattr(found, name) for name in names} | {"document": document, "fields": fields}

    def run(batches: Iterable[Any]) -> Iterator[Any]:
        for batch in batches:
            ids, texts = (column.to_pylist() for column in batch.columns)
            rows = itertools.starmap(row, search(ids, annotate(texts) if annotate else texts))
            while some := list(itertools.islice(rows, _BATCH)):
                yield pyarrow.RecordBatch.from_pylist(some, arrow)

    return documents.toDF("id", "text").where(functions.col("text").isNotNull()).mapInArrow(run, schema)


def _candidate(row: Any) -> Candidate:
    fields = {name: [Excerpt(*words) for words in values] for name, values in row.fields.items()}
    return Candidate(row.document, row.rule, row.start, row.end, row.sentence, row.sentence_start, fields)


def _whole_documents(candidates: Iterable[Candidate]) -> Iterator[list[Candidate]]:
    batch: list[Candidate] = []
    for _, document in itertools.groupby(candidates, lambda candidate: candidate.document):
        batch.extend(document)
        if len(batch) >= _BATCH:
            yield batch
            batch = []
    yield batch
