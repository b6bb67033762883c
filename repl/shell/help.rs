//! `:help`. The library describes its functions, and help.txt the rest of the language.

use krl::{Error, Result, Runtime};
use unicode_width::UnicodeWidthStr;

use super::command::COMMANDS;
use super::highlight::is_name_char;

/// Topics, each opened by `== name`. A line with ` | ` in it is a usage and its summary.
const TOPICS: &str = include_str!("help.txt");

const WIDTH: usize = 80;

/// How something is written, and what it does.
pub struct Entry {
    pub usage: String,
    summary: &'static str,
}

fn topics() -> impl Iterator<Item = (&'static str, &'static str)> {
    TOPICS.split("== ").filter_map(|topic| topic.split_once('\n'))
}

fn rows(text: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    text.lines().filter_map(|line| line.split_once(" | "))
}

fn name_in(usage: &str) -> &str {
    usage.trim_start_matches(['(', ':']).split([' ', '(', ')']).next().unwrap_or("")
}

/// The words that a topic explains.
pub fn names_in<'a>(topic: &str) -> impl Iterator<Item = &'a str> {
    let text = topics().find(|&(name, _)| name == topic).map_or("", |(_, text)| text);
    rows(text)
        .map(|(usage, _)| name_in(usage))
        .filter(|name| name.starts_with(char::is_uppercase) && name.chars().all(is_name_char))
}

/// The topics, and the words that they explain.
pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    topics().flat_map(|(topic, _)| names_in(topic).chain([topic])).chain(["functions"])
}

pub fn entries(runtime: &Runtime) -> Vec<Entry> {
    let functions = runtime.usages().into_iter().map(|function| {
        let usage = format!("{} {}", function.name, function.arguments);
        Entry { usage: format!("({})", usage.trim_end()), summary: function.summary }
    });
    let language = rows(TOPICS).map(|(usage, summary)| Entry { usage: usage.into(), summary });
    functions.chain(language).chain(commands()).collect()
}

fn commands() -> impl Iterator<Item = Entry> {
    COMMANDS.iter().map(|command| Entry {
        usage: format!("{} {}", command.name, command.arguments),
        summary: command.summary,
    })
}

pub fn about(runtime: &Runtime, name: &str) -> Result<String> {
    if name.is_empty() {
        return Ok(overview());
    }
    if name == "functions" {
        let names: Vec<_> = runtime.usages().iter().map(|usage| usage.name).collect();
        return Ok(columns(&names));
    }
    if let Some((_, text)) = topics().find(|&(topic, _)| topic == name) {
        return Ok(page(text));
    }
    let entries = entries(runtime);
    let wanted = name_in(name).to_lowercase();
    let list = |fits: &dyn Fn(&Entry) -> bool| -> String {
        let found = entries.iter().filter(|entry| fits(entry));
        found.map(|entry| format!("{}\n    {}\n", entry.usage.trim_end(), entry.summary)).collect()
    };
    let named = list(&|entry| name_in(&entry.usage).to_lowercase() == wanted);
    if !named.is_empty() {
        return Ok(named);
    }
    if runtime.functions().contains(&name) {
        return Ok(format!("`{name}` is defined by the program, which gives no help on it"));
    }
    if let Ok(unit) = runtime.show(name) {
        return Ok(unit);
    }
    let related = list(&|entry| {
        let is_misspelled =
            strsim::osa_distance(&name_in(&entry.usage).to_lowercase(), &wanted) <= wanted.len() / 4;
        is_misspelled || format!("{} {}", entry.usage, entry.summary).to_lowercase().contains(&wanted)
    });
    if related.is_empty() {
        return Err(Error::new(format!("there is no help on `{name}`; `:help` lists the topics")));
    }
    Ok(related)
}

fn overview() -> String {
    let (_, start) = topics().next().unwrap_or_default();
    let commands: String = commands().map(|entry| row(&entry.usage, entry.summary, 22)).collect();
    let others: Vec<_> = topics().skip(1).map(|(topic, _)| topic).collect();
    format!("{start}{commands}\nTopics: functions, {}", others.join(", "))
}

fn page(text: &'static str) -> String {
    let width = rows(text).map(|(usage, _)| usage.len()).max().unwrap_or(0);
    let line = |line: &str| {
        line.split_once(" | ")
            .map_or_else(|| format!("{line}\n"), |(usage, summary)| row(usage, summary, width))
    };
    text.lines().map(line).collect()
}

fn row(usage: &str, summary: &str, width: usize) -> String {
    format!("  {usage:width$}  {summary}\n")
}

/// Names side by side, as `ls` puts them.
pub fn columns(names: &[&str]) -> String {
    let width = names.iter().map(|name| name.width()).max().unwrap_or(0) + 2;
    let line = |names: &[&str]| {
        let cells: String =
            names.iter().map(|name| format!("{name}{}", " ".repeat(width - name.width()))).collect();
        format!("{}\n", cells.trim_end())
    };
    names.chunks((WIDTH / width).max(1)).map(line).collect()
}
