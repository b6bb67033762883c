//! The flags of every command that reads text.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use krl::{Input, Options, Split, Tokenizer};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading text")]
pub struct TextFlags {
    /// How many threads match [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// The encoding of the input, such as windows-1252 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<String>,
    /// A tokenizer in place of the rules' own
    #[arg(long, value_name = "NAME", value_parser = tokenizers())]
    tokenizer: Option<Tokenizer>,
    /// What counts as a sentence; CoNLL-U brings its own
    #[arg(long, value_name = "AT", default_value = "sentences", value_parser = splits())]
    split: Split,
    /// Read JSON Lines, with a document in this field of each line [default for *.jsonl: text]
    #[arg(long, value_name = "FIELD")]
    text_field: Option<String>,
    /// The most bytes in one sentence
    #[arg(long, value_name = "BYTES", default_value_t = Options::default().max_sentence, hide_short_help = true)]
    max_sentence: usize,
    /// The most steps of matching in one sentence, besides 2,000 for each token
    #[arg(long, value_name = "N", default_value_t = Options::default().max_steps, hide_short_help = true)]
    max_match_steps: u64,
    /// The most matches in one sentence, inner ones included
    #[arg(long, value_name = "N", default_value_t = Options::default().max_matches, hide_short_help = true)]
    max_matches: usize,
}

impl TextFlags {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.jobs = self.jobs.map_or(0, usize::from);
        options.encoding.clone_from(&self.encoding);
        options.tokenizer = self.tokenizer;
        options.split = self.split;
        options.text_field.clone_from(&self.text_field);
        options.max_sentence = self.max_sentence;
        options.max_steps = self.max_match_steps;
        options.max_matches = self.max_matches;
        options
    }
}

pub fn inputs(paths: &[PathBuf]) -> Vec<Input> {
    paths.iter().map(Input::path).collect()
}

pub fn encoding(name: &str) -> Result<String, &'static str> {
    let known = Options::knows_encoding(name).then(|| name.to_owned());
    known.ok_or("unknown encoding; names look like utf-8, utf-16le, windows-1252 or shift_jis")
}

fn tokenizers() -> impl TypedValueParser<Value = Tokenizer> {
    let names = [
        ("valet", "runs of ASCII letters or digits, and single other characters"),
        ("unicode", "Unicode words, and a splitter that knows abbreviations"),
        ("srl", "SRL's standard tokenizer"),
        ("spaces", "cuts at spaces and line ends only"),
        ("icu", "ICU's segmenter, for Chinese, Japanese and Thai"),
    ];
    PossibleValuesParser::new(names.map(|(name, help)| PossibleValue::new(name).help(help)))
        .try_map(|name| name.parse())
}

fn splits() -> impl TypedValueParser<Value = Split> {
    PossibleValuesParser::new(["sentences", "lines"])
        .map(|name| if name == "lines" { Split::Lines } else { Split::Sentences })
}
