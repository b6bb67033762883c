//! One thread's work: the sentences of a chunk, through the rules, into a batch.

use std::sync::PoisonError;

use super::Search;
use super::batch::{Batch, Outcome, Position};
use crate::error::{Error, ErrorKind, Result};
use crate::extract::engine::{Memory, Scanner};
use crate::text::{Content, Document, Layers, Piece, Sentence, conllu};

pub struct Worker<'a> {
    search: &'a Search,
    /// It goes back to the search when the worker is dropped.
    scanner: Option<Box<dyn Scanner>>,
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.search.idle.lock().unwrap_or_else(PoisonError::into_inner).extend(self.scanner.take());
    }
}

/// Is given each sentence, its place in its piece, and the document's memory.
type Visit<'a> = &'a mut dyn FnMut(Sentence, &mut Position, &mut Memory) -> Result<()>;

impl<'a> Worker<'a> {
    pub fn new(search: &'a Search) -> Self {
        Self { search, scanner: search.idle.lock().unwrap_or_else(PoisonError::into_inner).pop() }
    }

    fn scanner(&mut self) -> &mut dyn Scanner {
        let Search { compiled, budget, .. } = self.search;
        &mut **self.scanner.get_or_insert_with(|| compiled.plan.clone().scanner(*budget))
    }

    pub fn work(&mut self, chunk: &[Piece], mut memory: Memory) -> Batch {
        let (search, scanner, mut batch) = (self.search, self.scanner(), Batch::default());
        for piece in chunk {
            let Piece::Part { document, content, is_first, is_last } = piece else { continue };
            if *is_first {
                memory.clear();
            } else if batch.outcomes.is_empty() {
                batch.assumed = Some(memory.clone());
            }
            let start = batch.sentences.len();
            let end = sentences(
                search,
                document,
                content,
                *is_last,
                &mut memory,
                &mut |sentence, position, memory| {
                    let before = batch.found.matches.len();
                    scanner
                        .scan(sentence, memory, &mut batch.found)
                        .map_err(|error| naming(error, document, sentence))?;
                    if batch.found.matches.len() > before || search.keeps_every_sentence {
                        batch.keep(sentence, position, before);
                    }
                    Ok(())
                },
            );
            batch.outcomes.push(Outcome { sentences: start..batch.sentences.len(), end });
        }
        Batch { memory, ..batch }
    }

    pub fn explain(&mut self, pieces: impl Iterator<Item = Piece>) -> Result<String> {
        let (search, scanner, mut memory, mut accounts) =
            (self.search, self.scanner(), Memory::new(), Vec::new());
        for piece in pieces {
            match piece {
                Piece::Part { document, content, is_last, .. } => {
                    sentences(
                        search,
                        &document,
                        &content,
                        is_last,
                        &mut memory,
                        &mut |sentence, _, memory| {
                            let words: Vec<_> = (0..sentence.len()).map(|at| sentence.word(at)).collect();
                            accounts.push(format!(
                                "tokens: {}\n{}",
                                words.join(" "),
                                scanner.explain(sentence, memory)?
                            ));
                            Ok(())
                        },
                    )?;
                }
                Piece::Failed(error) => return Err(error),
                Piece::Warning(_) | Piece::Progress(_) => {}
            }
        }
        let account = if accounts.is_empty() {
            "no match: the text has no sentence".to_owned()
        } else {
            accounts.join("\n")
        };
        Ok(account.trim_end().replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}"))
    }
}

/// Visits the sentences of a piece, and gives the position at its end.
fn sentences(
    search: &Search,
    document: &Document,
    content: &Content,
    is_last: bool,
    memory: &mut Memory,
    visit: Visit,
) -> Result<Position> {
    let (framing, name, mut position) = (&search.framing, document.name(), Position::default());
    let mut each = |sentence: Sentence, position: &mut Position, memory: &mut Memory| {
        framing.check_length(name, sentence.bytes().len())?;
        visit(sentence, position, memory)?;
        position.sentences += 1;
        Ok(())
    };
    match content {
        Content::Text(text) => {
            check_layers(search, name, Layers::NONE)?;
            framing.check_length(name, text.len() / 12)?;
            framing.tokenizer.sentences(framing.split, text, is_last, |tokens| {
                each(Sentence { text, tokens, annotations: &[] }, &mut position, memory)
            })?;
            position.advance(text, text.len());
        }
        Content::Conllu { text, lines_before } => {
            let mut reader = conllu::reader(name, text, *lines_before);
            while let Some((sentence, starts_document)) = reader.next()? {
                if starts_document {
                    memory.clear();
                }
                each(sentence, &mut position, memory)?;
                position.end_line(sentence.text);
            }
        }
        Content::Words(words) => {
            check_layers(search, name, words.layers())?;
            words.sentences(name, |sentence| each(sentence, &mut position, memory))?;
        }
    }
    Ok(position)
}

/// A rule that needs annotations must say so, and not just find nothing.
fn check_layers(search: &Search, document: &str, given: Layers) -> Result<()> {
    let Some(rule) = search.compiled.rules.iter().find(|rule| rule.layers.without(given) != Layers::NONE)
    else {
        return Ok(());
    };
    let message = format!(
        "the rule `{}` needs {}, which `{document}` does not have",
        rule.name,
        rule.layers.without(given).describe()
    );
    let help = "give it annotated input: a `.conllu` file, as UDPipe, Stanza and spacy-conll write, or from Python a spaCy `Doc`";
    Err(Error::of(ErrorKind::Evaluation, message).with_help(help.to_owned()))
}

fn naming(error: Error, document: &Document, sentence: Sentence) -> Error {
    let opening: String = sentence.text[sentence.bytes()].chars().take(40).collect();
    let fault = &error.diagnostics()[0];
    let message = format!("{}: `{opening}`... in `{}`", fault.message(), document.name());
    Error::of(error.kind(), message).with_help(fault.help().map(str::to_owned))
}
