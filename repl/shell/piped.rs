//! Entries from a pipe. Each form runs as soon as its last line has come, so the other end may be a
//! program that waits for the answer. Units wait for the next form or command, so that, as in a
//! file, they may hold blank lines and refer to the units after them.

use std::io::Read;

use krl::{ErrorKind, Lines, Result, Runtime};

use super::command::is_command;
use super::session::{Entry, Session};

/// A form longer than this is not scanned again at every line, which would take quadratic time.
const LONG_FORM: usize = 10_000;

pub fn evaluate(session: &mut Session, input: impl Read) -> Result<()> {
    let mut reader = Reader { session, units: Vec::new(), form: None };
    let mut lines = Lines::new("<stdin>", input, None)?;
    for number in 1.. {
        let Some(line) = lines.next_line()?.map(str::to_owned) else { break };
        crate::base::report(lines.take_warning().as_slice());
        reader.take(&line, number)?;
        if reader.session.has_quit {
            return Ok(());
        }
    }
    reader.finish()
}

struct Reader<'s> {
    session: &'s mut Session,
    /// The units that wait, in groups that blank lines set apart.
    units: Vec<Entry>,
    form: Option<Entry>,
}

impl Reader<'_> {
    fn take(&mut self, line: &str, number: usize) -> Result<()> {
        if is_command(line) {
            self.finish()?;
        }
        let mut entry = Entry { text: format!("{line}\n"), line: number };
        match (self.form.take(), self.units.last_mut()) {
            (Some(form), _) => entry = Entry { text: form.text + &entry.text, ..form },
            (None, Some(units)) if continues(&units.text, line) => {
                units.text += &entry.text;
                return Ok(());
            }
            _ if line.trim_start().starts_with('#') => {
                self.units.push(entry);
                return Ok(());
            }
            _ => self.define_units()?,
        }
        let may_end = entry.text.len() < LONG_FORM || line.matches(')').count() > line.matches('(').count();
        if entry.text.trim_start().starts_with(':') || may_end && !Runtime::is_incomplete(&entry.text) {
            return self.session.enter(&entry);
        }
        self.form = Some(entry);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.define_units()?;
        self.form.take().map_or(Ok(()), |form| self.session.enter(&form))
    }

    /// Defines the groups one by one, as a terminal would, or together if one needs a later one.
    fn define_units(&mut self) -> Result<()> {
        let groups = std::mem::take(&mut self.units);
        let mut may_join = true;
        for (index, group) in groups.iter().enumerate() {
            let Err(error) = self.session.evaluate(group) else { continue };
            if error.kind() == ErrorKind::Name && std::mem::take(&mut may_join) {
                let text = groups[index..].iter().map(|group| group.text.as_str()).collect();
                if self.session.evaluate(&Entry { text, line: group.line }).is_ok() {
                    break;
                }
            }
            self.session.report(error)?;
        }
        Ok(())
    }
}

/// Does a line belong to the group of units before it?
fn continues(units: &str, line: &str) -> bool {
    let follows_blank = units.lines().next_back().is_some_and(|last| last.trim().is_empty());
    let is_inner = line.is_empty() || line.starts_with(char::is_whitespace) || line.starts_with("--");
    is_inner || !follows_blank && !line.starts_with(['(', ':'])
}
