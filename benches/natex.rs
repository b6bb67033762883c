//! Natex: a hundred intents on each utterance, the inputs that make a plain backtracker explode,
//! generation, and a whole conversation.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use krl::{NatexNlg, NatexNlu, Runtime, Utterance, Variables};

const UTTERANCES: &str = include_str!("workloads/utterances.txt");

fn intents(criterion: &mut Criterion) {
    let compile = || NatexNlu::read_lines("benches/workloads/intents.natex", &mut Vec::new()).unwrap();
    let (intents, mut runtime) = (compile(), Runtime::new());
    runtime.load("benches/workloads/intents-ontology.json").unwrap();
    criterion.bench_function("natex/compile intents", |bencher| bencher.iter(compile));
    let mut group = criterion.benchmark_group("natex");
    group.throughput(Throughput::Elements((intents.len() * UTTERANCES.lines().count()) as u64));
    group.bench_function("match intents", |bencher| {
        bencher.iter(|| {
            for utterance in UTTERANCES.lines().map(Utterance::new) {
                for (_, intent) in &intents {
                    black_box(runtime.hear(intent, &utterance, &mut Variables::new()).unwrap());
                }
            }
        });
    });
}

/// Each text has every word that its expression needs, so that the filter cannot answer.
fn near_misses(criterion: &mut Criterion) {
    let mut runtime = Runtime::new();
    for (source, text) in [
        ("[![a]+, b]", format!("b {}", "a ".repeat(2000))),
        ("<a, b, c, d, [e, a]>", format!("{}e", "a b c d ".repeat(500))),
    ] {
        let (natex, utterance) = (NatexNlu::new(source).unwrap(), Utterance::new(text));
        criterion.bench_function(&format!("natex/{source} on 2000 words"), |bencher| {
            bencher.iter(|| assert!(!runtime.hear(&natex, &utterance, &mut Variables::new()).unwrap()));
        });
    }
}

fn generation(criterion: &mut Criterion) {
    let natex =
        NatexNlg::new("{hi, hello} there, you look $how={good, fine, great} today, $how indeed").unwrap();
    let mut runtime = Runtime::new();
    criterion.bench_function("natex/generate", |bencher| {
        bencher.iter(|| runtime.say(&natex, &mut Variables::new()).unwrap());
    });
}

fn conversation(criterion: &mut Criterion) {
    let mut runtime = Runtime::new();
    let flow = runtime.load_flow("kb/trip/agent.json").unwrap();
    criterion.bench_function("natex/book a trip", |bencher| {
        bencher.iter(|| {
            let mut conversation = flow.start(0);
            let booked = runtime.suppose(|runtime| {
                for line in ["To Rome.", "Monday", "No, Tuesday.", "Back on Friday", "Yes"] {
                    runtime.system_turn(&flow, &mut conversation)?;
                    runtime.user_turn(&flow, &mut conversation, line)?;
                }
                runtime.system_turn(&flow, &mut conversation)
            });
            assert!(booked.unwrap().contains("It is booked."));
        });
    });
}

criterion_group!(benches, intents, near_misses, generation, conversation);
criterion_main!(benches);
