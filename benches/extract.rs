//! Extraction in process: loading and compiling the workloads, and running them on one thread.
//! `text.py` times the whole command on real text, beside spaCy.

use std::fmt::Write;
use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use krl::{Event, Extractor, Input, Options, Query, Search, Tokenizer};

const SENTENCES: usize = 2000;

/// A sentence of news, by its words, tags and parse. `_` is a word that differs each time.
const PARSED: &str = "Mr PROPN NNP 2 compound|_ PROPN NNP 3 nsubj|said VERB VBD 0 root|on ADP IN 5 case|\
    Monday PROPN NNP 3 obl|that SCONJ IN 11 mark|the DET DT 9 det|_ ADJ JJ 9 amod|bank NOUN NN 11 nsubj|\
    had AUX VBD 11 aux|paid VERB VBN 3 ccomp|$ SYM $ 11 obj|250 NUM CD 12 nummod|for ADP IN 15 case|\
    _ NOUN NNS 11 obl|in ADP IN 17 case|London PROPN NNP 15 nmod|. PUNCT . 3 punct";

/// The same sentences as plain text and as CoNLL-U.
fn corpus() -> (String, String) {
    let (mut text, mut conllu, mut random) = (String::new(), String::new(), fastrand::Rng::with_seed(1));
    for _ in 0..SENTENCES {
        for (id, word) in (1..).zip(PARSED.split('|')) {
            let [form, tag, pos, head, label] = word.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{word}")
            };
            let initial = if tag == "PROPN" { random.uppercase() } else { random.lowercase() };
            let made = format!("{initial}{}{}ng", random.lowercase(), random.lowercase());
            let form = if form == "_" { &made } else { form };
            write!(text, "{form} ").unwrap();
            writeln!(conllu, "{id}\t{form}\t{form}\t{tag}\t{pos}\t_\t{head}\t{label}\t_\t_").unwrap();
        }
        conllu.push('\n');
    }
    (text, conllu)
}

fn compile(workload: &str, tokenizer: Option<Tokenizer>) -> Search {
    let mut options = Options::default();
    (options.jobs, options.tokenizer) = (1, tokenizer);
    let rules =
        Extractor::load(format!("{}/benches/workloads/{workload}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    rules.search(&Query::new().options(options)).unwrap()
}

fn count(search: &Search, input: &Input) -> usize {
    let mut matches = 0;
    let counted = search.run(std::slice::from_ref(input), |event| {
        match event {
            Event::Sentence(sentence) => matches += sentence.matches().len(),
            Event::Failed(error) => return Err(error),
            _ => {}
        }
        Ok(())
    });
    counted.map(|()| matches).unwrap()
}

fn extract(criterion: &mut Criterion) {
    let (text, conllu) = corpus();
    let (text, conllu) = (Input::text("text", text), Input::conllu("parsed", conllu));
    let mut group = criterion.benchmark_group("extract");
    for workload in ["news.vrules", "events-srl"] {
        group.bench_function(format!("compile {workload}"), |bench| bench.iter(|| compile(workload, None)));
    }
    group.throughput(Throughput::Elements((SENTENCES * PARSED.split('|').count()) as u64));
    for (name, workload, tokenizer, input) in [
        ("news", "news.vrules", None, &text),
        ("news, Unicode tokens", "news.vrules", Some(Tokenizer::Unicode), &text),
        ("five patterns", "simple.vrules", None, &text),
        ("syntax", "syntax.vrules", None, &conllu),
        ("events", "events-srl", None, &text),
    ] {
        let search = compile(workload, tokenizer);
        assert!(count(&search, input) >= SENTENCES, "{name} finds too little to be worth timing");
        group.bench_function(name, |bench| bench.iter(|| count(&search, black_box(input))));
    }
    group.finish();
}

criterion_group!(benches, extract);
criterion_main!(benches);
