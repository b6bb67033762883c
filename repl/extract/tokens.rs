//! `krl tokens`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use krl::{Document, Extractor, Query, Reporting, Result, Sentence};

use super::flags::TextFlags;
use super::{Output, Printer, data, safe};

#[derive(clap::Args)]
pub struct Tokens {
    /// Files or folders of text, CoNLL-U or JSON Lines; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Use the tokenizer of these rules [default: Valet's]
    #[arg(long, value_name = "RULES")]
    rules: Option<PathBuf>,
    /// How to print them
    #[arg(short, long, value_enum, default_value_t = Format::Table)]
    format: Format,
    #[command(flatten)]
    text: TextFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Each sentence's number, and its tokens with spaces between them
    Table,
    /// A JSON object for each sentence
    Jsonl,
    /// A row for each token
    Csv,
    /// The numbers of sentences and of tokens
    Count,
}

impl Tokens {
    pub fn run(self) -> Result<ExitCode> {
        let mut options = self.text.options();
        let own = self.rules.as_deref().map(super::load).transpose()?.map(|rules| rules.tokenizer());
        options.tokenizer = options.tokenizer.or(own);
        let search = Extractor::from_valet("", "")?
            .search(&Query::new().options(options).report(Reporting::Sentences))?;
        let names_documents = self.inputs.len() > 1 || self.inputs[0].is_dir();
        let mut listing =
            Listing { format: self.format, names_documents, document: None, sentences: 0, tokens: 0 };
        super::print(&search, &self.inputs, &mut listing)
    }
}

struct Listing {
    format: Format,
    names_documents: bool,
    document: Option<Document>,
    sentences: usize,
    tokens: usize,
}

impl Listing {
    fn line(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        let document = sentence.document();
        if (self.names_documents || document.line().is_some()) && self.document.as_ref() != Some(document) {
            self.document = Some(document.clone());
            writeln!(out, "{}", safe::terminal(document.name()))?;
        }
        let words: Vec<_> = sentence.tokens().map(|token| token.text).collect();
        writeln!(out, "{}\t{}", sentence.number(), safe::terminal(&words.join(" ")))
    }
}

fn object(sentence: Sentence, out: &mut Output) -> io::Result<()> {
    out.write_all(b"{\"doc\":")?;
    data::string(out, sentence.document().name())?;
    write!(out, ",\"sentence\":{},\"tokens\":[", sentence.number())?;
    for token in sentence.tokens() {
        out.write_all(if token.tokens.start == 0 { b"" } else { b"," })?;
        data::string(out, token.text)?;
    }
    out.write_all(b"],\"spans\":")?;
    serde_json::to_writer(
        &mut *out,
        &sentence.tokens().map(|token| [token.span.start, token.span.end]).collect::<Vec<_>>(),
    )?;
    out.write_all(b"}\n")
}

fn rows(sentence: Sentence, out: &mut Output) -> io::Result<()> {
    sentence.tokens().try_for_each(|token| {
        data::cell(out, sentence.document().name(), ',')?;
        write!(out, "{},{},{},{},", sentence.number(), token.tokens.start, token.span.start, token.span.end)?;
        data::cell(out, token.text, '\n')
    })
}

impl Printer for Listing {
    fn begin(&mut self, out: &mut Output) -> io::Result<()> {
        if let Format::Csv = self.format {
            writeln!(out, "doc,sentence,token,span_start,span_end,text")
        } else {
            Ok(())
        }
    }

    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        self.sentences += 1;
        self.tokens += sentence.tokens().len();
        match self.format {
            Format::Table => self.line(sentence, out),
            Format::Jsonl => object(sentence, out),
            Format::Csv => rows(sentence, out),
            Format::Count => Ok(()),
        }
    }

    fn end(&mut self, out: &mut Output) -> io::Result<()> {
        if let Format::Count = self.format {
            writeln!(out, "sentences\t{}\ntokens\t{}", self.sentences, self.tokens)
        } else {
            Ok(())
        }
    }
}
