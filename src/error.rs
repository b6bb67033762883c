//! Errors as data: a kind, and diagnostics that carry their place. They are rendered at the edge.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// The result of anything in `krl` that bad input can stop.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A named text that diagnostics point into.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    /// How many lines came before it, if it is one entry of a longer input.
    lines_before: usize,
    /// How many line breaks come before each block of the text.
    breaks: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Self::from_line(name, 1, text)
    }

    pub fn from_line(name: impl Into<String>, line: usize, text: impl Into<String>) -> Arc<Self> {
        let lines_before = line.saturating_sub(1);
        Arc::new(Self { name: name.into(), text: text.into(), lines_before, breaks: OnceLock::new() })
    }

    pub fn first_line(&self) -> usize {
        self.lines_before + 1
    }

    /// The place of a range of bytes.
    pub fn place(self: &Arc<Self>, bytes: impl Into<Range<usize>>) -> Place {
        Place { source: Arc::clone(self), bytes: bytes.into() }
    }

    /// Why `serde_json` refused the text from a byte on, at the place where it stopped.
    pub fn json_error(self: &Arc<Self>, start: usize, error: &serde_json::Error) -> Error {
        let before = self.text[start..].split_inclusive('\n').take(error.line().saturating_sub(1));
        let byte = start + before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let byte = self.text.floor_char_boundary(byte);
        crate::limits::json_fault(error).at(self.place(byte..byte))
    }

    /// The number, from 1, of the line that holds a byte.
    pub fn line_of(&self, byte: usize) -> usize {
        const BLOCK: usize = 256;
        let (text, count) = (self.text.as_bytes(), |bytes| memchr::memchr_iter(b'\n', bytes).count());
        let breaks = self.breaks.get_or_init(|| {
            let mut total = 0;
            let totals = text.chunks(BLOCK).map(|block| {
                total += count(block);
                total
            });
            std::iter::once(0).chain(totals).collect()
        });
        let byte = byte.min(text.len());
        self.first_line() + breaks[byte / BLOCK] + count(&text[byte / BLOCK * BLOCK..byte])
    }

    /// The first byte of that line.
    fn line_start(&self, byte: usize) -> usize {
        memchr::memrchr(b'\n', &self.text.as_bytes()[..byte.min(self.text.len())]).map_or(0, |at| at + 1)
    }
}

/// Where in a file a diagnostic points.
#[derive(Clone)]
pub struct Place {
    source: Arc<Source>,
    bytes: Range<usize>,
}

impl Place {
    /// The file's name, as it was given.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.source.line_of(self.bytes.start)
    }

    /// The column, in code points, counted from 1.
    pub fn column(&self) -> usize {
        let start = self.source.line_start(self.bytes.start);
        self.source.text[start..self.bytes.start].chars().count() + 1
    }

    /// The first line of the place, and the bytes of that line to underline.
    fn excerpt(&self) -> (&str, Range<usize>) {
        let start = self.source.line_start(self.bytes.start);
        let line = self.source.text[start..].split('\n').next().unwrap_or("");
        let end = (self.bytes.end - start).min(line.len());
        (line, self.bytes.start - start..end)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file(), self.line(), self.column())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// One thing that is wrong, or suspect, in the user's input.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    warning: bool,
    message: String,
    place: Option<Place>,
    help: Option<String>,
    notes: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self { warning: false, message: message.into(), place: None, help: None, notes: Vec::new() }
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self { warning: true, ..Self::error(message) }
    }

    pub(crate) fn into_warning(self) -> Self {
        Self { warning: true, ..self }
    }

    pub(crate) fn at(mut self, place: Place) -> Self {
        self.place = Some(place);
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<Option<String>>) -> Self {
        self.help = help.into();
        self
    }

    /// Is this a warning, which stops nothing?
    pub fn is_warning(&self) -> bool {
        self.warning
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is wrong, if that is in a file or form.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    /// What would mend it, such as the nearest known name.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The message, with the source line and a caret, and with terminal colours if asked.
    pub fn render(&self, color: bool) -> String {
        /// A line longer than this is data, not something to read under a caret.
        const LONGEST_EXCERPT: usize = 2000;

        let level = if self.warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(place) = &self.place {
            let (line, bytes) = place.excerpt();
            group = if line.len() > LONGEST_EXCERPT {
                let origin = Origin::path(place.file()).line(place.line());
                group.element(origin.char_column(place.column()))
            } else {
                let snippet = Snippet::source(line).path(place.file());
                let caret = AnnotationKind::Primary.span(bytes);
                group.element(snippet.line_start(place.line()).annotation(caret))
            };
        }
        // Unlike titles and excerpts, these reach the terminal as they are given.
        let tame = |text: &String| text.replace(char::is_control, "\u{FFFD}");
        let help = self.help.iter().map(|help| Level::HELP.message(tame(help)));
        let notes = self.notes.iter().map(|note| Level::NOTE.message(tame(note)));
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group.elements(help).elements(notes)])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Text that is not in the language it should be in.
    Syntax,
    /// A unit, slot, functional, function, variable or rule that is unknown or defined twice.
    Name,
    /// A description that contradicts what is known.
    Conflict,
    /// A form that could not be evaluated, or that called `Error`.
    Evaluation,
    /// Input or work past a stated limit.
    Limit,
    /// A file that could not be read or written.
    Io,
    /// The output was closed by its reader.
    OutputClosed,
    /// The host asked the running form to stop.
    Interrupted,
}

/// Why a call failed. It holds one diagnostic, or all those of a file.
#[derive(Clone, thiserror::Error)]
#[error("{}", self.render(false))]
pub struct Error(Box<Failure>);

#[derive(Clone)]
struct Failure {
    kind: ErrorKind,
    /// Never empty.
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// An evaluation error, as a host function would raise.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(ErrorKind::Evaluation, message)
    }

    pub(crate) fn of(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::from_diagnostic(kind, Diagnostic::error(message))
    }

    /// The error for output that could not be written. A closed pipe has a kind of its own.
    pub fn from_output(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::of(ErrorKind::OutputClosed, "the output was closed"),
            _ => Self::of(ErrorKind::Io, format!("cannot write the output: {error}")),
        }
    }

    pub(crate) fn from_diagnostic(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        let diagnostics = vec![diagnostic];
        Self(Box::new(Failure { kind, diagnostics }))
    }

    /// Fails with all of the errors, if there are any. The first gives the kind.
    pub(crate) fn gather(errors: impl IntoIterator<Item = Error>) -> Result<()> {
        let mut errors = errors.into_iter();
        let Some(mut first) = errors.next() else {
            return Ok(());
        };
        let rest = errors.flat_map(|error| error.0.diagnostics);
        first.0.diagnostics.extend(rest);
        Err(first)
    }

    /// Gives the error a place, unless it has a more exact one already.
    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.diagnostics[0].place.get_or_insert(place);
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<Option<String>>) -> Self {
        self.0.diagnostics[0].help = help.into();
        self
    }

    /// Says what was going on. Only the innermost few are kept, since cascades can be deep.
    pub(crate) fn with_note(mut self, note: impl FnOnce() -> String) -> Self {
        let notes = &mut self.0.diagnostics[0].notes;
        if notes.len() < 4 && self.0.kind != ErrorKind::Limit {
            notes.push(note());
        }
        self
    }

    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Everything that was found wrong; at least one.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }

    /// All the diagnostics, with terminal colours if asked.
    pub fn render(&self, color: bool) -> String {
        let rendered: Vec<_> = self.diagnostics().iter().map(|d| d.render(color)).collect();
        rendered.join("\n\n")
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// "did you mean ...?", if one of the known names is close to the wrong one.
pub(crate) fn suggest<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let wrong = wrong.to_lowercase();
    let length = wrong.chars().count();
    let slack = (length / 3).clamp(1, 4);
    known
        .into_iter()
        .filter(|name| name.chars().count().abs_diff(length) <= slack && length < 100)
        .map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= slack && distance < length)
        .min()
        .map(|(_, name)| format!("did you mean `{name}`?"))
}
