//! The core, on a town of people and companies: loading, both paths of Align, demons and rules.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use krl::{Runtime, Value};

const PEOPLE: u64 = 10_000;
const COMPANIES: u64 = 100;

const PROTOTYPES: &str = "
# Company
  city: A String
# Person
  age: A Number
  home: A String
  employer: A Company
# Local
";

fn town() -> String {
    let companies =
        (0..COMPANIES).map(|n| format!("# C{n}\n  self: A Company with city = \"city {}\"\n", n % 10));
    let people = (0..PEOPLE).map(|n| {
        let (age, home, employer) = (n % 80, n / 7 % 10, n % COMPANIES);
        format!("# P{n}\n  self: A Person with age = {age}; home = \"city {home}\"; employer = C{employer}\n")
    });
    [PROTOTYPES.to_owned()].into_iter().chain(companies).chain(people).collect()
}

fn runtime_with(text: &str) -> Runtime {
    let mut runtime = Runtime::new();
    runtime.eval(text).unwrap();
    runtime
}

fn loading(criterion: &mut Criterion) {
    let town = town();
    let mut group = criterion.benchmark_group("load");
    group.throughput(Throughput::Bytes(town.len() as u64));
    // A file is parsed whole before anything is defined, so a mistake at its end leaves only that step.
    let faulty = format!("{town}# Last\n  self: A\n  self: The");
    group.bench_function("parse", |bencher| {
        bencher.iter(|| Runtime::new().eval(black_box(&faulty)).unwrap_err())
    });
    group.bench_function("parse and define", |bencher| bencher.iter_with_large_drop(|| runtime_with(&town)));
}

fn aligning(criterion: &mut Criterion) {
    let mut runtime = runtime_with(&town());
    runtime.eval(r"(Setq people (Values 'p (FindAll \?p; A Person/)))").unwrap();
    let mut group = criterion.benchmark_group("align");
    group.throughput(Throughput::Elements(PEOPLE));
    // `Or` of one alternative means the same as the alternative, but is left to the agenda.
    let pattern = "A Person with home = ?c; employer = [A Company with city = ?c]";
    for (path, pattern) in [("compiled", pattern.to_owned()), ("agenda", format!("Or({pattern})"))] {
        let one_by_one = format!(r"(Length (Subset people (Lambda (p) (Match p \{pattern}/))))");
        let all = format!(r"(Length (FindAll \{pattern}/))");
        assert_eq!(runtime.eval(&one_by_one).unwrap(), runtime.eval(&all).unwrap());
        for (function, form) in [("Match", one_by_one), ("FindAll", all)] {
            group.bench_function(format!("{function}, {path}"), |bencher| {
                bencher.iter(|| runtime.eval(&form).unwrap())
            });
        }
    }
}

fn reacting(criterion: &mut Criterion) {
    let demon =
        r"(Match \$Person:home \@Do('(MetaDescribe \Trigger(WhenFilled, '(Setq fired (Add1 fired)))/))/)";
    let rule = r"(Rule Near (When \?p; A Person with home = ?c; employer = [A Company with city = ?c]/)
                            (Conclude ?p \A Local/) (Do (Setq fired (Add1 fired))))";
    let everyone_moves = r"(Setq fired 0)
        (For r in (FindAll \?p; A Person with employer = [A Company with city = ?c]/)
          (OverWrite \The home from a Person thatIs !(Get 'p r)/ (Get 'c r)))
        fired";
    let town = town();
    let mut group = criterion.benchmark_group("change");
    group.throughput(Throughput::Elements(PEOPLE));
    for (name, reaction) in [("alone", ""), ("with a demon", demon), ("with a rule", rule)] {
        let prepared = || runtime_with(&format!("{town}(Setq fired 0)\n{reaction}"));
        assert_eq!(prepared().eval(everyone_moves).unwrap() == Value::Integer(0), reaction.is_empty());
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(
                prepared,
                |runtime| runtime.eval(everyone_moves).unwrap(),
                BatchSize::PerIteration,
            );
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10);
    targets = loading, aligning, reacting
}
criterion_main!(benches);
