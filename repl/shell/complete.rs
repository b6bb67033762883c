//! What could come next in an entry: the words that Tab offers, and the hint after a function's name.

use krl::Runtime;

use super::command::{self, COMMANDS};
use super::help;
use super::highlight::{KEYWORDS, Kind, is_name_char, tokens};

/// Is the end of a text within the name of a file?
pub fn wants_file(text: &str) -> bool {
    let in_string = tokens(text).last().is_some_and(|last| last.kind == Kind::String);
    in_string || text.contains(' ') && command_of(text) == Some(":load")
}

fn command_of(text: &str) -> Option<&'static str> {
    command::named(command::split(text).0).filter(|_| text.starts_with(':')).map(|command| command.name)
}

/// Where the last word of a text starts, and what it could become.
pub fn complete(runtime: &Runtime, extraction_rules: &[String], text: &str) -> (usize, Vec<String>) {
    let before = text.trim_end_matches(is_name_char);
    let (before, word) = text.split_at(if before == ":" { 0 } else { before.len() });
    if let Some(spaces) = indentation(text) {
        return (text.len(), vec![" ".repeat(spaces)]);
    }
    let known = if word.starts_with(':') {
        COMMANDS.iter().map(|command| command.name).collect()
    } else if command_of(before) == Some(":match") {
        extraction_rules.iter().map(String::as_str).collect()
    } else {
        expected_after(runtime, before)
    };
    let starting = |fold: fn(&str) -> String| -> Vec<String> {
        let word = fold(word);
        known.iter().filter(|name| fold(name).starts_with(&word)).map(|&name| name.to_owned()).collect()
    };
    let exact = starting(str::to_owned);
    let mut words = if exact.is_empty() { starting(str::to_lowercase) } else { exact };
    words.sort_unstable();
    words.dedup();
    (before.len(), words)
}

/// On a line with no word yet, the spaces to the next column where the line above starts something.
fn indentation(text: &str) -> Option<usize> {
    let (above, line) = text.rsplit_once('\n').filter(|(_, line)| line.trim().is_empty())?;
    let (above, column) = (above.rsplit('\n').next()?, line.chars().count());
    let starts_item = |&(byte, c): &(usize, char)| {
        let before = above[..byte].trim_end();
        let follows_opener = before.ends_with([':', '=', '\\', '[', '{', '<']) || before.ends_with(" with");
        !c.is_whitespace() && (before.is_empty() || follows_opener)
    };
    let mut stops = above.char_indices().zip(0..).filter(|(at, _)| starts_item(at)).map(|(_, stop)| stop);
    Some(stops.find(|&stop| stop > column).map_or(2, |stop| stop - column))
}

fn expected_after<'a>(runtime: &'a Runtime, before: &'a str) -> Vec<&'a str> {
    let words: Vec<_> = before.split(|c| !is_name_char(c)).filter(|word| !word.is_empty()).collect();
    let last = words.last().filter(|_| before.trim_end().ends_with(is_name_char));
    let follows = |keywords| last.is_some_and(|word| is_one_of(word, keywords));
    let units = || runtime.units().into_iter().chain(unit_names(before));
    // The slots of each perspective in the entry, the last opened first.
    let perspectives = words.windows(2).rev().filter(|pair| is_one_of(pair[0], &["a", "an"]));
    let mut slots = perspectives.map(|pair| runtime.slots(pair[1]).unwrap_or_else(|_| slot_names(before)));
    let is_head = tokens(&format!("{before}x")).last().is_some_and(|last| last.kind == Kind::Function);
    match command_of(before) {
        Some(":show") => runtime.units(),
        Some(":why" | ":whynot") if words.len() == 1 => units().chain(runtime.rules()).collect(),
        Some(":trace") => vec!["on", "off"],
        Some(":help") => runtime.functions().into_iter().chain(help::names()).collect(),
        _ if is_head => runtime.functions().into_iter().chain(help::names_in("actions")).collect(),
        _ if before.ends_with('$') || follows(&["a", "an", "thatIs", "inUnit"]) => units().collect(),
        _ if follows(&["with"]) => slots.next().unwrap_or_default(),
        _ if follows(&["the", "my", "SeekMy"]) => units()
            .flat_map(|unit| runtime.slots(unit).unwrap_or_default())
            .chain(slot_names(before))
            .collect(),
        _ => {
            let language = ["descriptors", "declarations", "events"].into_iter().flat_map(help::names_in);
            let keywords = KEYWORDS.iter().copied().chain(["self"]);
            units().chain(slots.flatten()).chain(language).chain(keywords).collect()
        }
    }
}

fn is_one_of(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// The units that an entry defines.
pub fn unit_names(entry: &str) -> impl Iterator<Item = &str> {
    let headers = entry.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    headers.filter_map(|header| header.split(|c| !is_name_char(c)).find(|name| !name.is_empty()))
}

/// The slots that an entry defines.
fn slot_names(entry: &str) -> Vec<&str> {
    let labels = entry.lines().filter_map(|line| Some(line.split_once(':')?.0.trim()));
    labels
        .filter(|&label| {
            label != "self" && label.starts_with(char::is_alphabetic) && label.chars().all(is_name_char)
        })
        .collect()
}

/// The arguments of the command, function or declaration whose name has just been typed.
pub fn arguments(runtime: &Runtime, line: &str) -> Option<String> {
    if let Some(command) =
        line.strip_suffix(' ').filter(|word| word.starts_with(':')).and_then(command::named)
    {
        return Some(command.arguments.to_owned());
    }
    let stem = line.strip_suffix([' ', '('])?.trim_end_matches(is_name_char);
    let call = &line[stem.strip_suffix('(').filter(|_| line.ends_with(' ')).unwrap_or(stem).len()..];
    let rest_of = |usage: &str| {
        let (start, rest) = usage.split_at_checked(call.len())?;
        (call.len() > 2 && call.contains('(') && start.eq_ignore_ascii_case(call)).then(|| rest.to_owned())
    };
    help::entries(runtime).iter().find_map(|entry| rest_of(&entry.usage))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runtime() -> Runtime {
        let mut runtime = Runtime::new();
        runtime.eval("# Person\n  partner:\n  age:\n# Pet\n  paws:\n# Åse\n(Defun Petted (x) x)").unwrap();
        runtime
    }

    #[test]
    fn the_place_decides_what_is_offered() {
        let runtime = runtime();
        for (text, expected) in [
            (":sh", ":show"),
            (":show Pe", "Person Pet"),
            (":match h", "hire"),
            (":help findal", "FindAll"),
            ("(Pe", "Petted"),
            ("(Show $å", "Åse"),
            (r"(FindAll \A Pe", "Person Pet"),
            (r"(FindAll \A Person with ", "age partner"),
            (r"(FindAll \A Person with partner = A Pet with pa", "paws"),
            ("# Ines\n  self: A Person with age = 3\n                      pa", "partner"),
            ("# Boat\n  keel:\n# Tern\n  self: A Bo", "Boat"),
            ("# Boat\n  keel:\n# Tern\n  self: A Boat with ", "keel"),
            (r"(Seek \The pa", "partner paws"),
            ("# Tank\n  level: @Trap(WhenF", "WhenFilled"),
            (r"(Match x \@Do('(BindE", "BindElement"),
        ] {
            assert_eq!(complete(&runtime, &["hire".into()], text).1.join(" "), expected, "{text}");
        }
    }

    #[test]
    fn tab_indents_to_the_items_of_the_line_above() {
        let above = "# Åse\n  self: A Person with age = 3\n";
        let steps = [0, 2, 8, 22, 28].map(|column| indentation(&format!("{above}{:column$}", "")));
        assert_eq!(steps, [2, 6, 14, 6, 2].map(Some));
        assert_eq!(indentation("# Åse\n"), Some(2));
    }

    #[test]
    fn a_name_is_followed_by_a_hint_of_its_arguments() {
        let hint = |line| arguments(&runtime(), line);
        assert_eq!(hint("(Print (match ").as_deref(), Some("datum pattern [table])"));
        assert_eq!(hint("  1: Trigger(").as_deref(), Some("Event, 'form)"));
        assert_eq!(hint(":load ").as_deref(), Some("[FILE]"));
        assert_eq!(hint("(Match x "), None);
    }
}
