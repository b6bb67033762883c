import multiprocessing
import pickle
import sys
import threading

import pytest
import spacy
from spacy.tokens import Doc

import krl

HIRING = """
    capital : /^[A-Z]/
    name -> &capital+
    employer -> @name
    employee -> @name
    hiring -> @employer hired @employee
    hired $ frame(hiring, who=employer, whom=employee)
"""


@pytest.fixture
def rules():
    return krl.Extractor.from_valet(HIRING)


@pytest.fixture
def doc():
    rows = [
        ("Ines", "NNP", "PROPN", "Ines", "B-PERSON", 1, "nsubj"),
        ("sold", "VBD", "VERB", "sell", "O", 1, "ROOT"),
        ("\n", "_SP", "SPACE", "\n", "O", 1, "dep"),
        ("oars", "NNS", "NOUN", "oar", "O", 2, "dobj"),
        ("🚣", "NFP", "PUNCT", "🚣", "O", 1, "punct"),
        ("Tom", "NNP", "PROPN", "Tom", "B-PERSON", 6, "compound"),
        ("Smith", "NNP", "PROPN", "Smith", "I-PERSON", 7, "nsubj"),
        ("sells", "VBZ", "VERB", "sell", "O", 7, "ROOT"),
    ]
    columns = dict(zip(["words", "tags", "pos", "lemmas", "ents", "heads", "deps"], map(list, zip(*rows))))
    return Doc(spacy.blank("en").vocab, **columns)


@pytest.mark.parametrize(
    "before", ["", "\ufeff", "😀 é\u0301 ", "a\r\n\r\nb.\r\n", "\ud800 \0 ", "so. " * 100_000], ids=len
)
def test_spans_slice_the_string(rules, before):
    text = before + "Acme hired\r\nTom Smith."
    [match] = rules.extract(text, "hiring")
    assert text[match.start : match.end] == "Acme hired\r\nTom Smith"
    [whom] = rules.extract(text, "hired")[0].fields["whom"]
    assert text[whom.start : whom.end] == whom.text == "Tom Smith"


def test_pipe_gives_a_list_for_each_text(rules):
    texts = ["Acme hired Tom.", "", "no", "Globex hired Ines. Acme hired Maja."] * 3
    found = list(rules.pipe(iter(texts), "hired", batch_size=5))
    assert found == [rules.extract(text, "hired") for text in texts]
    assert [len(matches) for matches in found] == [1, 0, 0, 2] * 3


def test_srl_gives_entities_and_heads():
    srl = """
        :- firm(any) { list(@kb.Firm) }
        T1: buyer(A);sold(B) :- firm(any,A) "bought" firm(any,B)
    """
    rules = pickle.loads(pickle.dumps(krl.Extractor.from_srl(srl, lexicons={"Firm": ["Acme", "Zed"]})))
    found = {(match.rule, match.text) for match in rules.extract("Acme bought Zed")}
    assert found == {("firm/any", "Acme"), ("firm/any", "Zed"), ("buyer", "Acme"), ("sold", "Zed")}


def test_mistakes_are_named(rules):
    with pytest.raises(krl.NamingError, match="did you mean `hiring`"):
        rules.extract("", "hirin")
    with pytest.raises(TypeError, match="not bytes"):
        rules.extract(b"text")
    with pytest.raises(TypeError, match="unknown option 'tokeniser'"):
        krl.Extractor.from_valet("r -> a", tokeniser="unicode")
    with pytest.warns(krl.RuleWarning):
        krl.Extractor.from_valet("broken -> ( a\nfine -> a")


def test_other_threads_run_during_extraction(rules):
    text, ran = "so it goes. " * 100_000, []
    rules.extract("")
    begun = threading.Event()
    thread = threading.Thread(target=lambda: begun.wait() and ran.append(True))
    # With this interval, the other thread runs only if this one lets go of the GIL.
    before = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        begun.set()
        rules.extract(text)
        assert ran
    finally:
        sys.setswitchinterval(before)
        thread.join()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("r : pos[NNS VBZ]", ["oars", "sells"]),
        ("r : tag[VERB]", ["sold", "sells"]),
        ("r : lemma[sell]", ["sold", "sells"]),
        ("ner <- ner.vrules\nr -> &ner.bper &ner.iper*", ["Ines", "Tom Smith"]),
        ("r ^ nsubj", ["Ines sold", "Smith sells"]),
        ("r ^ dobj", ["sold \n oars"]),
    ],
)
def test_a_doc_brings_its_annotations(doc, rule, expected):
    found = krl.Extractor.from_valet(rule).extract(doc, "r")
    assert list(dict.fromkeys(doc.text[match.start : match.end] for match in found)) == expected


def test_a_rule_says_when_text_lacks_its_annotations():
    for text in ["Ines sold oars", spacy.blank("en")("Ines sold oars")]:
        with pytest.raises(krl.Error, match="parse|annotat"):
            krl.Extractor.from_valet("r ^ nsubj").extract(text)


def test_a_doc_becomes_knowledge_and_replaces_itself(starter):
    nlp = spacy.blank("en")
    assert starter.read_text("mail", nlp("Acme hired Tom")).units == ["Tom", "Hiring1"]
    assert starter.why("Hiring1", "A Hiring").because[0].file == "mail"
    assert starter.read_text("mail", nlp("")).removed == ["Tom", "Hiring1"]


def test_an_extractor_pickles_with_its_files(tmp_path):
    files = {
        "main.vrules": "lib <- lib.vrules\nr -> @kb.Firm &lib.verb",
        "lib.vrules": "verb : f{verbs.txt}",
        "verbs.txt": "grew",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    pickled = pickle.dumps(
        krl.Extractor.load(tmp_path / "main.vrules", lexicons={"Firm": ["Köln AG"]}, tokenizer="unicode")
    )
    for name in files:
        (tmp_path / name).unlink()
    assert [match.text for match in pickle.loads(pickled).extract("Then Köln AG grew.", "r")] == [
        "Köln AG grew"
    ]


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_an_extractor_works_in_other_processes(rules, method):
    # It is long enough for the search to use threads, which a forked process does not inherit.
    text = "so it goes. " * 30_000 + "Acme hired Tom."
    expected = rules.extract(text)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(rules.extract, [text]).get(60) == expected


def test_candidates_found_elsewhere_give_what_reading_does(starter, root):
    text = (root / "kb/starter/sample.txt").read_text()
    with starter.suppose():
        report = starter.read_text("news", text)
        expected = starter.find("?p; A Worker", "A Hiring with employee = ?p; salary = ?s")
    candidates = pickle.loads(pickle.dumps(starter.reader())).candidates([("news", text)])
    admitted = starter.admit(pickle.loads(pickle.dumps(candidates)))
    assert (admitted.added, admitted.set_aside) == (2, report.set_aside)
    assert starter.find("?p; A Worker", "A Hiring with employee = ?p; salary = ?s") == expected != []


def test_files_are_read_and_failures_reported(starter, root):
    report = starter.read(root / "kb/starter/sample.txt", root / "missing.txt")
    assert (report.added, [type(failure) for failure in report.failures]) == (2, [krl.FileError])
    assert "Hiring1" in starter.unread(root / "kb/starter/sample.txt").removed
