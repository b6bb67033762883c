use krl::{Candidate, Extractor, Input, Notation, ReadOptions, ReadingPlan, Runtime, TableFormat};

use crate::text::{DEALS, RULES};

fn runtime() -> Runtime {
    let mut runtime = Runtime::new();
    runtime.set_output(std::io::sink());
    runtime.add_extractor(Extractor::from_valet("deals", RULES).unwrap()).unwrap();
    runtime.eval(DEALS.split_once('\n').unwrap().1).unwrap();
    runtime
}

/// The deals and the companies, whatever they are numbered and in whatever order they came.
fn knowledge(runtime: &mut Runtime) -> Vec<String> {
    let mut csv = Vec::new();
    for pattern in ["A Deal with buyer = ?b; target = ?t; price = ?p", "A Company"] {
        runtime.find(&[pattern]).unwrap().write(TableFormat::Csv, &mut csv).unwrap();
    }
    let mut lines: Vec<_> = String::from_utf8(csv).unwrap().lines().map(String::from).collect();
    lines.sort();
    lines.push(runtime.units().len().to_string());
    lines
}

#[test]
fn candidates_found_elsewhere_give_what_reading_gives() {
    let text = "Acme bought Globex for 1,200. Oslo bought Hooli for 3.";
    let (mut here, mut there) = (runtime(), runtime());
    let plan = serde_json::to_string(&there.reading_plan().unwrap()).unwrap();
    let reader = serde_json::from_str::<ReadingPlan>(&plan).unwrap().reader(&Default::default()).unwrap();
    let found = serde_json::to_string(&reader.candidates(&[Input::text("story", text)]).unwrap()).unwrap();
    let admitted =
        there.admit(serde_json::from_str::<Vec<Candidate>>(&found).unwrap(), &Notation::default()).unwrap();
    let read = here.read_text("story", text, &ReadOptions::default()).unwrap();
    assert_eq!(admitted.units, ["Acme", "Globex", "Deal1"]);
    assert_eq!(
        (admitted.set_aside[0].text.as_str(), admitted.set_aside[0].span.clone()),
        ("Oslo bought Hooli for 3", Some(30..53))
    );
    assert_eq!((&admitted.units, &admitted.set_aside), (&read.units, &read.set_aside));
    assert_eq!(there.unread("story").unwrap().removed, admitted.units);
}

#[test]
fn edits_and_unreads_leave_what_a_fresh_read_would() {
    let names = ["Acme", "Globex", "Hooli", "Big Oil", "Oslo"];
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut edited, mut texts) = (runtime(), vec![String::new(); 3]);
        for _ in 0..12 {
            let (document, length) = (random.usize(..3), random.usize(..8));
            let sentence = |_| {
                format!(
                    "{} bought {} for {}. ",
                    names[random.usize(..5)],
                    names[random.usize(..5)],
                    random.u8(..2)
                )
            };
            texts[document] = (0..length).map(sentence).collect();
            match length {
                0 => edited.unread(&format!("text {document}")),
                _ => edited.read_text(&format!("text {document}"), &texts[document], &ReadOptions::default()),
            }
            .unwrap();
            let mut fresh = runtime();
            fresh.read_text("all", &texts.concat(), &ReadOptions::default()).unwrap();
            assert_eq!(knowledge(&mut edited), knowledge(&mut fresh), "seed {seed}: {texts:?}");
        }
    }
}
