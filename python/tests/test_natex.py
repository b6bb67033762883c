import pickle

import pytest

import krl
from krl import Macro, NatexNLG, NatexNLU


class Plural(Macro):
    def run(self, ngrams, vars, args):
        return {gram for gram in ngrams if gram.removesuffix("s") in args}


def test_a_match_sets_variables_and_a_miss_leaves_them():
    natex, variables = NatexNLU("[!$n $drink={tea, cola}]"), {"n": 2, "cup": object}
    assert natex.match("3 tea", variables) is None
    assert variables == {"n": 2, "cup": object}
    assert natex.match("2 tea", variables)["drink"] == "tea"
    assert variables == {"n": 2, "cup": object, "drink": "tea"}
    assert NatexNLU("[!i am here]").match("I'm here!", normalize=True)


def test_generation_is_random_unless_seeded():
    natex = NatexNLG("[!{red, green} {boat, car}]")
    assert len({natex.generate() for _ in range(200)}) == 4
    assert len({natex.generate(seed=7) for _ in range(20)}) == 1
    assert NatexNLG("$unset").generate() is None


def test_a_macro_sees_the_text_and_may_give_a_set_a_regex_or_a_boolean():
    assert NatexNLU("[two, #PL(oar)]", macros={"PL": Plural()}).match("two oars")
    macros = {
        "R": lambda ngrams, vars, args: "o+h",
        "ASKS": lambda ngrams, vars, args: ngrams.text().endswith("?"),
    }
    assert NatexNLU("#R", macros).match("oooh")
    assert [bool(NatexNLU("#ASKS").match(text, macros=macros)) for text in ("why?", "so")] == [True, False]


def test_objects_pass_between_macros_and_variables_unchanged():
    def count(ngrams, vars, args):
        vars["n"] += args[0]["step"] + args[1]
        vars["seen"] = ("a", 1)
        del vars["old"]

    macros = {"COUNT": count, "STEP": lambda *_: {"step": 2}, "ONE": lambda *_: 1}
    variables = {"n": 1, "old": "x"}
    assert NatexNLG("[!#COUNT(#STEP, #ONE) $n]", macros).generate(vars=variables).strip() == "4"
    assert variables == {"n": 4, "seen": ("a", 1)}


def test_a_macro_that_raises_fails_with_a_warning():
    with pytest.warns(krl.RuleWarning, match="ZeroDivisionError"):
        assert NatexNLU("{#BAD, fine}", {"BAD": lambda *_: 1 / 0}).match("fine")


def test_a_macro_can_use_another_runtime_but_not_its_own(starter):
    macros = {"CITY": lambda *_: {found["self"] for found in starter.find("A City")}}
    assert NatexNLU("#CITY", macros).match("Bergen")
    with pytest.warns(krl.RuleWarning, match="cannot use the runtime"):
        assert not NatexNLU("#CITY", macros, starter).match("Bergen")


def test_the_ontology_is_the_knowledge_base(starter):
    assert NatexNLU("[$firm=#ONT(Company)]", runtime=starter).match("at Acme Corp")["firm"] == "Acme Corp"


def test_debugging_prints_a_trace(capsys):
    natex = pickle.loads(pickle.dumps(NatexNLU("#PL(oar)", {"PL": Plural()})))
    assert natex.match("oars") and not capsys.readouterr().out
    assert natex.match("oars", debugging=True) and "#PL(oar) gives" in capsys.readouterr().out


def test_a_wrong_expression_has_a_place():
    with pytest.raises(krl.ParseError) as raised:
        NatexNLU("[a, {b]")
    assert raised.value.line == 1
