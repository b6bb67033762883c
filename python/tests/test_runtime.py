import dataclasses
import datetime
import gc
import os
import pickle
import signal
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import krl
from krl import Atom, Unit, Verdict

BANK = """
    # Person
      name: A String
      born: A Date
      retired: Default('NIL)
      friends: SetOf(A Person)
    # Account
      owner: A Person
      balance: A Number
      fee: A Number
    # Ines
      self: A Person
    # Savings
      self: An Account with owner = Ines; balance = 10
"""
BALANCE = "The balance from an Account thatIs Savings"


@pytest.fixture
def kb():
    runtime = krl.Runtime()
    runtime.eval(BANK)
    return runtime


def test_values_keep_their_types(kb):
    values = [None, True, -3, 2.5, "Ines", Unit("Ines"), Atom("Ines"), [1, ["é\0"]]]
    assert repr(kb.call("List", *values)) == repr(values)
    assert kb.call("List", False, (), datetime.date(2025, 3, 4)) == [None, None, "2025-03-04"]
    assert kb.match("Savings", kb.eval(r"\An Account with balance = ?b/")) == {"b": 10}


def test_values_that_lisp_cannot_hold_are_refused(kb):
    circle = []
    circle.append(circle)
    for value, error in [
        (2**63, OverflowError),
        (float("nan"), krl.Error),
        (object(), TypeError),
        (circle, ValueError),
    ]:
        with pytest.raises(error):
            kb.call("List", value)
        with pytest.raises((error, ValueError)):
            kb.put("Account", {"balance": value})


def test_only_a_yes_is_true(kb):
    patterns = [f"An Account with {pair}" for pair in ("balance = 10", "balance = 11", "fee = 1")]
    assert [kb.verdict("Savings", pattern) for pattern in patterns] == list(Verdict)
    assert [bool(kb.verdict("Savings", pattern)) for pattern in patterns] == [True, False, False]
    assert [bool(kb.match("Savings", pattern)) for pattern in patterns] == [True, False, False]
    assert [kb.why("Savings", pattern).kind for pattern in patterns] == ["yes", "no", "unknown"]


def test_a_parameter_is_data(kb):
    name = '"/) (Forget $Savings) --'
    unit = kb.create(None, "A Person with name = !name", name=name)
    assert kb.find("A Person with name = !name", name=name) == [{"self": unit}]
    assert kb.seek("The name from a Person thatIs !who", who=unit) == name
    kb.forget(unit)
    assert unit not in kb


def test_dataclasses_become_frames(kb):
    @dataclasses.dataclass
    class Person:
        born: datetime.date
        retired: bool
        friends: set

    account = kb.put("Account", {"owner": Person(datetime.date(1950, 1, 2), True, {"Ines"})})
    owner = kb.get(kb.get(account)["owner"])
    assert owner == {"self": "Person1", "born": "1950-01-02", "retired": True, "friends": ["Ines"]}
    assert isinstance(owner["friends"][0], Unit)


def test_an_error_carries_its_place_and_pickles(kb, tmp_path):
    path = tmp_path / "bad.krl"
    path.write_text("# Åsa\n  self: A Persn\n# Tom\n  self: A Persn\n", encoding="utf-8")
    with pytest.raises(krl.NamingError) as raised:
        kb.load(path)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.file, error.line, error.column, error.help) == (str(path), 2, 11, "did you mean `Person`?")
    assert [found.line for found in error.diagnostics] == [2, 4]
    assert str(error) == str(raised.value)


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("(Print", krl.ParseError),
        (r"(Describe $Savings \An Account with balance = 1/)", krl.ConflictError),
        ("(Error 1)", krl.EvaluationError),
        ('(Load "missing.krl")', krl.FileError),
        ("(Defun F () (F))\n(F)", krl.LimitError),
    ],
)
def test_each_kind_of_error_has_a_class(kb, source, error):
    with pytest.raises(error):
        kb.eval(source)


def test_print_goes_to_sys_stdout(kb, capsys):
    kb.eval('(Print "é" $Ines)')
    assert capsys.readouterr().out == "é Ines\n"


def test_callables_use_the_runtime_that_calls_them(kb):
    kb.add_servant("Account", "fee", lambda account: kb.seek(BALANCE) / 4)
    kb.add_demon("Account", "balance", "BeforeFilled", lambda account, balance: balance < 0 and kb.veto())
    kb.define("Double", lambda n: kb.call("Times", n, 2))
    kb.overwrite(BALANCE, -1)
    kb.overwrite(BALANCE, kb.eval(rf"(Double (Seek \{BALANCE}/))"))
    assert kb.get("Savings") == {"self": "Savings", "owner": "Ines", "balance": 20, "fee": 5.0}


def test_a_demons_exception_rolls_back_and_comes_out(kb):
    refusal = LookupError("no")

    def demon(account, balance):
        kb.create("Tom", "A Person")
        raise refusal

    kb.add_demon("Account", "balance", "WhenFilled", demon)
    with pytest.raises(LookupError) as raised:
        kb.overwrite(BALANCE, 1)
    assert raised.value is refusal
    assert (kb.seek(BALANCE), "Tom" in kb) == (10, False)
    with pytest.raises(krl.NamingError):
        kb.eval(rf"(Progn (Try (OverWrite \{BALANCE}/ 1)) (Unknown))")


def test_lisp_cannot_catch_an_exit(kb):
    def leave():
        raise SystemExit

    kb.define("Leave", leave)
    with pytest.raises(SystemExit):
        kb.eval("(Progn (Forget $Savings) (Try (Leave)))")
    assert "Savings" in kb


def test_endless_recursion_through_python_is_an_error(kb):
    kb.define("Again", lambda: kb.eval("(Again)"))
    with pytest.raises((krl.LimitError, RecursionError)):
        kb.eval("(Again)")
    assert kb.seek(BALANCE) == 10


def test_transactions(kb):
    with kb.transaction():
        kb.overwrite(BALANCE, 1)
        with pytest.raises(ZeroDivisionError), kb.transaction():
            kb.overwrite(BALANCE, 2)
            raise ZeroDivisionError
        with kb.suppose():
            kb.overwrite(BALANCE, 3)
        with pytest.raises(RuntimeError):
            kb.close()
    assert kb.seek(BALANCE) == 1


def test_threads_lose_no_update(kb):
    kb.add_demon("Account", "balance", "WhenFilled", lambda account, balance: kb.get(account))

    def deposit(_):
        with kb.transaction():
            kb.overwrite(BALANCE, kb.seek(BALANCE) + 1)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(deposit, range(400)))
    assert kb.seek(BALANCE) == 410


@pytest.mark.parametrize("error", [krl.Interrupted, KeyboardInterrupt, krl.LimitError])
def test_an_endless_loop_can_be_stopped(kb, error):
    stops = {krl.Interrupted: kb.interrupt, KeyboardInterrupt: lambda: os.kill(os.getpid(), signal.SIGINT)}
    kb.define("Start", threading.Timer(0.05, stops.get(error, int)).start)
    kb.set_limits(seconds=0.1 if error is krl.LimitError else 60)
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(error):
        kb.eval("(Progn (Forget $Savings) (Start) (While T))")
    signal.signal(signal.SIGINT, before)
    assert "Savings" in kb


def test_a_database_is_kept_and_released(tmp_path):
    with krl.Runtime(tmp_path / "bank.db") as kb:
        kb.eval(BANK)
    with pytest.raises(ValueError, match="closed"):
        kb.units()
    assert krl.Runtime(tmp_path / "bank.db").seek(BALANCE) == 10


def test_a_runtime_that_its_own_demon_refers_to_is_collected():
    kb = krl.Runtime()
    kb.define("Units", kb.units)
    weak = weakref.ref(kb)
    del kb
    gc.collect()
    assert weak() is None


def test_tables_go_in_and_out(kb, tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("self;born\nTom;03/04/1990\n")
    assert kb.import_table(path, "Person", dates="day-first").units == ["Tom"]
    assert "Tom,,1990-04-03" in kb.export("csv", "Person")
    with pytest.raises(TypeError, match="unknown option 'date'"):
        kb.import_table(path, "Person", date="day-first")


def test_a_loop_that_gathers_meets_the_limit_on_memory(kb):
    kb.set_limits(memory=1_000_000)
    with pytest.raises(krl.LimitError, match="1000000 bytes of memory"):
        kb.eval("(Let ((all NIL)) (While T (Setq all (Cons 1 all))))")


def test_loading_warns_of_a_guessed_code_page(kb, tmp_path):
    (tmp_path / "old.krl").write_bytes('(Setq said "Renée Böhm, café crème")'.encode("cp1252"))
    with pytest.warns(krl.RuleWarning, match="read as windows-1252"):
        kb.load(tmp_path / "old.krl")
    assert kb.eval("said") == "Renée Böhm, café crème"
