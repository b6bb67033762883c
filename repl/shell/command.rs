//! The commands, which start with a colon.

use std::io::{self, Write};
use std::path::PathBuf;

use krl::{Error, Result};

use super::help;
use super::highlight::is_name_char;
use super::session::Session;

pub struct Command {
    pub name: &'static str,
    /// What follows the name. It is required unless it is in brackets.
    pub arguments: &'static str,
    pub summary: &'static str,
    run: fn(&mut Session, &str) -> Result<()>,
}

pub const COMMANDS: &[Command] = &[
    Command { name: ":find", arguments: "PATTERN", summary: "the individuals that fit a pattern", run: find },
    Command {
        name: ":show",
        arguments: "[UNIT ...]",
        summary: "units as .krl text, or all their names",
        run: show,
    },
    Command {
        name: ":why",
        arguments: "UNIT PATTERN",
        summary: "the reasons why it fits; --json for JSON",
        run: explain,
    },
    Command {
        name: ":whynot",
        arguments: "UNIT PATTERN",
        summary: "what keeps it from fitting; or :whynot RULE [UNIT]",
        run: explain,
    },
    Command {
        name: ":match",
        arguments: "RULE TEXT",
        summary: "how an extraction rule matches, or how far it gets",
        run: try_rule,
    },
    Command { name: ":load", arguments: "[FILE]", summary: "load a file, or the last ones again", run: load },
    Command {
        name: ":undo",
        arguments: "",
        summary: "take back the last change to the knowledge",
        run: undo,
    },
    Command {
        name: ":trace",
        arguments: "[on|off]",
        summary: "show goals, actions, demons and rules as they happen",
        run: trace,
    },
    Command {
        name: ":help",
        arguments: "[NAME]",
        summary: "this page, a topic, or one function",
        run: |session, name| session.say(help::about(&session.runtime, name)?),
    },
    Command { name: ":quit", arguments: "", summary: "leave; so does Ctrl-D", run: quit },
];

/// The command that a word names. Any start of its name will do that no other shares.
pub fn named(word: &str) -> Option<&'static Command> {
    let word = word.to_lowercase();
    let mut started = COMMANDS.iter().filter(|command| command.name.starts_with(&word));
    let only = started.next().filter(|_| started.next().is_none());
    COMMANDS.iter().find(|command| command.name == word).or(only)
}

/// The first word of a text, and the rest.
pub fn split(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

pub fn is_command(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(':') && named(split(line).0).is_some()
}

pub fn run(session: &mut Session, line: &str) -> Result<()> {
    let (word, arguments) = split(line);
    let Some(command) = named(word) else {
        let names: Vec<_> = COMMANDS.iter().map(|command| command.name).collect();
        return Err(Error::new(format!("unknown command `{word}`; the commands are {}", names.join(" "))));
    };
    if !command.arguments.starts_with('[') && arguments.is_empty() != command.arguments.is_empty() {
        let usage = format!("{} {}", command.name, command.arguments);
        return Err(Error::new(format!("`{}` is written `{}`", command.name, usage.trim_end())));
    }
    (command.run)(session, arguments)
}

/// A description as a command takes it, which is with or without the marks of a nexus.
fn description(text: &str) -> &str {
    text.strip_prefix('\\').and_then(|inner| inner.strip_suffix('/')).unwrap_or(text)
}

fn find(session: &mut Session, pattern: &str) -> Result<()> {
    let pattern = description(pattern);
    // The table has a column for each variable, and must also say who fits.
    let names_unit = pattern.starts_with('?') || !pattern.contains('?') || pattern.contains("?unit");
    let pattern = if names_unit { pattern.to_owned() } else { format!("?unit; {pattern}") };
    crate::read::find(&mut session.runtime, &pattern, &mut io::stdout())
}

/// Serves `:why` and `:whynot`, since the verdict decides which of the two can be answered.
fn explain(session: &mut Session, arguments: &str) -> Result<()> {
    let plain = arguments.strip_prefix("--json").or_else(|| arguments.strip_suffix("--json"));
    let question = plain.unwrap_or(arguments).trim();
    let runtime = &mut session.runtime;
    let reason = match split(question) {
        (rule, unit) if runtime.rules().contains(&rule) && !unit.contains(' ') => {
            runtime.explain_rule(rule, Some(unit.trim_start_matches('$')).filter(|unit| !unit.is_empty()))?
        }
        (name, "") if runtime.show(name).is_ok() => {
            return Err(Error::new(format!("say what to ask of {name}, as in `:why {name} A Person`")));
        }
        (rule, "") => runtime.explain_rule(rule, None)?,
        (unit, pattern) if unit.trim_start_matches('$').chars().all(is_name_char) => {
            runtime.explain(&format!("${} \\{}/", unit.trim_start_matches('$'), description(pattern)))?.1
        }
        _ => runtime.explain(question)?.1,
    };
    match plain {
        Some(_) => session.say(serde_json::json!(reason)),
        None => session.say(reason),
    }
}

fn try_rule(session: &mut Session, arguments: &str) -> Result<()> {
    let (rule, text) = split(arguments);
    if text.is_empty() {
        return Err(Error::new(format!("say what to try `{rule}` on, as in `:match {rule} Some text.`")));
    }
    let report = session.runtime.explain_match(rule, text)?;
    session.say(report)
}

fn show(session: &mut Session, names: &str) -> Result<()> {
    if names.is_empty() {
        return session.say(help::columns(&session.runtime.units()));
    }
    names
        .split_whitespace()
        .try_for_each(|name| session.say(session.runtime.show(name.trim_start_matches('$'))?))
}

fn load(session: &mut Session, path: &str) -> Result<()> {
    let files = match path.trim_matches(['"', '\'']) {
        "" if session.files.is_empty() => {
            return Err(Error::new("no file has been loaded; say `:load FILE`"));
        }
        "" => session.files.clone(),
        path => vec![expand_home(path)],
    };
    if files.iter().all(|file| file.exists()) {
        session.files.clone_from(&files);
    }
    session.runtime.undoable(|runtime| files.iter().try_for_each(|file| runtime.reload(file)))?;
    files.iter().try_for_each(|file| session.remark(format!("loaded {}", file.display())))
}

fn expand_home(path: &str) -> PathBuf {
    path.strip_prefix("~/")
        .zip(std::env::home_dir())
        .map_or_else(|| path.into(), |(rest, home)| home.join(rest))
}

fn undo(session: &mut Session, _: &str) -> Result<()> {
    if session.runtime.undo_step()? {
        session.remark("undone")
    } else {
        Err(Error::new("there is nothing to undo"))
    }
}

fn trace(session: &mut Session, state: &str) -> Result<()> {
    session.is_tracing = match state {
        "" => !session.is_tracing,
        "on" | "off" => state == "on",
        _ => return Err(Error::new("`:trace` is written `:trace [on|off]`")),
    };
    let (dim, plain) = if crate::errors_have_color() { ("\x1b[2m", "\x1b[0m") } else { ("", "") };
    let write = move |line: &str| {
        // A trace that nobody reads is no reason to stop the work.
        let _ = writeln!(io::stderr(), "{dim}{}{plain}", super::harmless::harmless(line));
    };
    session.runtime.set_trace(if session.is_tracing { Some(Box::new(write)) } else { None });
    session.remark(if session.is_tracing { "tracing is on" } else { "tracing is off" })
}

fn quit(session: &mut Session, _: &str) -> Result<()> {
    session.has_quit = true;
    Ok(())
}
