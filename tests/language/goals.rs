//! The table of goal types in specs/matcher.md: each row's example fits, and sets up the goal that it names.

use std::sync::mpsc::channel;

use krl::Runtime;

#[test]
fn each_example_sets_up_its_goal() {
    let (_, section) = include_str!("../../specs/matcher.md").split_once("file=goals.krl\n").unwrap();
    let (units, table) = section.split_once("```").unwrap();
    let (mut runtime, (sender, trace)) = (Runtime::new(), channel());
    runtime.eval(units).unwrap();
    runtime.set_trace(Some(Box::new(move |line| sender.send(line.to_owned()).unwrap())));
    let rows: Vec<_> = table.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(rows.len() > 30);
    let failures = rows.iter().filter_map(|row| {
        let cells: Vec<_> = row.split('|').map(|cell| cell.trim().trim_matches('`')).collect();
        let ["", goal, _, datum, pattern, ""] = cells[..] else { panic!("{row}") };
        let verdict = runtime.eval(&format!(r"(Verdict \{datum}/ \{pattern}/)")).unwrap().to_string();
        let lines: Vec<_> = trace.try_iter().collect();
        let is_traced = lines.iter().any(|line| line.starts_with(&format!("goal {goal} ")));
        (verdict != "YES" || !is_traced).then(|| format!("{goal}: {verdict} after {lines:?}"))
    });
    assert_eq!(failures.collect::<Vec<_>>(), [""; 0]);
}
