//! The command itself, killed, starved of disk, and run twice at once.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use krl::{Runtime, Value};

use super::{open, place};

/// Each `(Step)` moves both counters on, makes an entry, and has a rule conclude something of it.
const LEDGER: &str = r"
# Ledger
  left:
  right:
# Entry
  text:
# Booked
# Book
  self: A Ledger with left = 0; right = 0
(Rule Books (When \?e; An Entry/) (Conclude ?e \A Booked/))
(Defun Step (text)
  (Let ((n (Add1 (Seek \The left from a Ledger thatIs Book/))))
    (OverWrite \The left from a Ledger thatIs Book/ n)
    (Create \An Entry with text = !text/)
    (OverWrite \The right from a Ledger thatIs Book/ n)))
(Defun Count () (Seek \The left from a Ledger thatIs Book/))
";

fn krl(database: &Path, forms: impl IntoIterator<Item = String>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_krl"));
    command
        .args(["run", "--db"])
        .arg(database)
        .args(forms.into_iter().flat_map(|form| ["-e".to_owned(), form]));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Forms that each take a step, and then acknowledge it.
fn steps(count: usize, text: &str) -> Vec<String> {
    vec![format!("(Step \"{text}\") (Print (Count))"); count]
}

/// How many steps a database holds, each of which must be whole.
fn whole_steps(database: &Path) -> i64 {
    let counts = r"(List (Count) (Seek \The right from a Ledger thatIs Book/)
                         (Length (FindAll \An Entry/)) (Length (FindAll \A Booked/)))";
    let Value::List(counts) = open(database).0.eval(counts).unwrap() else { panic!() };
    assert!(counts.iter().all(|count| *count == counts[0]), "{counts:?}");
    counts[0].to_string().parse().unwrap()
}

fn last_acknowledged(output: &str) -> i64 {
    output.lines().filter_map(|line| line.parse().ok()).max().unwrap_or(0)
}

#[test]
fn a_kill_loses_nothing_that_was_acknowledged() {
    let (_folder, path) = place();
    open(&path).0.eval(LEDGER).unwrap();
    let (mut random, mut held) = (fastrand::Rng::with_seed(9), 0);
    for round in 0..100 {
        let mut child = krl(&path, steps(500, "x")).spawn().unwrap();
        let (mut stdout, mut output) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        // Most kills come among the writes, and some while the file is being opened.
        if round % 5 > 0 {
            stdout.read_line(&mut output).unwrap();
        }
        std::thread::sleep(Duration::from_micros(random.u64(..6000)));
        child.kill().unwrap();
        child.wait().unwrap();
        stdout.read_to_string(&mut output).unwrap();
        let now = whole_steps(&path);
        assert!(now >= last_acknowledged(&output).max(held), "round {round}");
        held = now;
    }
    assert!(held >= 80);
}

#[test]
fn a_failed_write_is_an_error_and_leaves_whole_transactions() {
    let (_folder, path) = place();
    open(&path).0.eval(LEDGER).unwrap();
    let inner = krl(&path, steps(100, &"x".repeat(4000)));
    let mut limited = Command::new("sh");
    limited
        .args(["-c", r#"trap '' XFSZ; ulimit -f 400; exec "$@""#, "sh"])
        .arg(inner.get_program())
        .args(inner.get_args());
    let done = limited.output().unwrap();
    assert_eq!(done.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&done.stderr).contains("cannot write to"));
    let acknowledged = last_acknowledged(&String::from_utf8_lossy(&done.stdout));
    assert!((1..100).contains(&acknowledged));
    assert_eq!(whole_steps(&path), acknowledged);
}

#[test]
fn writers_take_turns_and_lose_nothing() {
    let (_folder, path) = place();
    open(&path).0.eval(LEDGER).unwrap();
    let children: Vec<_> = (0..4).map(|_| krl(&path, steps(5, "x")).spawn().unwrap()).collect();
    let mut finished = 0;
    for done in children.into_iter().map(|child| child.wait_with_output().unwrap()) {
        finished += i64::from(done.status.success());
        assert!(done.status.success() || String::from_utf8_lossy(&done.stderr).contains("another process"));
    }
    assert!(finished > 0);
    assert_eq!(whole_steps(&path), 5 * finished);
}

#[test]
fn a_second_writer_is_refused_while_a_reader_is_not() {
    let (_folder, path) = place();
    let (mut first, _) = open(&path);
    first.eval(&format!("{LEDGER} (Step 1)")).unwrap();
    let second = krl(&path, steps(1, "x")).output().unwrap();
    assert_eq!(second.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&second.stderr).contains("another process has it open for writing"));
    let mut reader = Runtime::new();
    reader.open_copy(&path).unwrap();
    assert_eq!(reader.eval("(Count)").unwrap(), Value::Integer(1));
    first.eval("(Step 2)").unwrap();
    drop(first);
    assert_eq!(whole_steps(&path), 2);
}
