//! WordNet 3.0's database files, as `wndb(5)` describes them: which words exist, their irregular
//! forms, and their hyponyms. Offsets count bytes, so the files are not decoded as other sources are.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::lemma::{ENDINGS, replace_endings};
use crate::error::{Error, ErrorKind, Result};

/// In the order of [`ENDINGS`].
const CLASSES: [&str; 4] = ["noun", "verb", "adj", "adv"];

pub struct WordNet {
    folder: PathBuf,
    classes: Vec<Class>,
}

struct Class {
    /// Each word's synsets, by their offsets in the data file.
    words: FxHashMap<SmolStr, Vec<usize>>,
    exceptions: FxHashMap<SmolStr, Vec<SmolStr>>,
}

fn read(folder: &Path, name: &str) -> Result<String> {
    let path = folder.join(name);
    std::fs::read_to_string(&path).map_err(|error| {
        Error::of(ErrorKind::Io, format!("cannot read `{}`: {error}", path.display()))
            .with_help("Debian's `wordnet-base` puts WordNet's files in /usr/share/wordnet".to_owned())
    })
}

/// Each line's first word and the rest. The lines of the licence start with a space.
fn entries(file: &str) -> impl Iterator<Item = (&str, &str)> {
    file.lines().filter_map(|line| line.split_once(' ')).filter(|entry| !entry.0.is_empty())
}

impl Class {
    fn read(folder: &Path, class: &str) -> Result<Class> {
        let offsets = |rest: &str| {
            rest.split(' ').filter(|field| field.len() == 8).filter_map(|field| field.parse().ok()).collect()
        };
        let (index, exceptions) =
            (read(folder, &format!("index.{class}"))?, read(folder, &format!("{class}.exc"))?);
        Ok(Class {
            words: entries(&index).map(|(word, rest)| (word.into(), offsets(rest))).collect(),
            exceptions: entries(&exceptions)
                .map(|(form, lemmas)| (form.into(), lemmas.split_whitespace().map(SmolStr::from).collect()))
                .collect(),
        })
    }

    /// The shortest candidate that is a word of this class; the first, on a tie.
    fn lemma(&self, word: &str, endings: &[(&str, &str)]) -> Option<SmolStr> {
        let listed = self.exceptions.get(word);
        let regular = replace_endings(word, if listed.is_some() { &[] } else { endings });
        let candidates =
            [word.into()].into_iter().chain(listed.into_iter().flatten().cloned()).chain(regular);
        candidates.filter(|candidate| self.words.contains_key(candidate)).min_by_key(SmolStr::len)
    }
}

impl WordNet {
    pub fn open(folder: &Path) -> Result<WordNet> {
        let classes = CLASSES.iter().map(|class| Class::read(folder, class)).collect::<Result<_>>()?;
        Ok(WordNet { folder: folder.to_owned(), classes })
    }

    /// The word's lemma in each class that has one.
    pub fn lemmas(&self, word: &str) -> impl Iterator<Item = SmolStr> {
        self.classes.iter().zip(ENDINGS).filter_map(move |(class, endings)| class.lemma(word, endings))
    }

    /// The words of every sense of these, and of all the hyponyms and instances under them.
    pub fn hyponyms(&self, words: &[&str]) -> Result<Vec<String>> {
        let keys: Vec<_> = words.iter().map(|word| word.to_lowercase().replace(' ', "_")).collect();
        let mut found = Vec::new();
        for (class, name) in self.classes.iter().zip(CLASSES) {
            let senses = keys.iter().filter_map(|key| class.words.get(key.as_str()));
            let mut pending: Vec<_> = senses.flatten().copied().collect();
            if pending.is_empty() {
                continue;
            }
            let file = format!("data.{name}");
            let (data, mut seen) = (read(&self.folder, &file)?, FxHashSet::default());
            while let Some(offset) = pending.pop() {
                if seen.insert(offset) && read_synset(&data, offset, &mut found, &mut pending).is_none() {
                    let message = format!("WordNet's `{file}` has no synset at byte {offset}");
                    return Err(Error::of(ErrorKind::Syntax, message));
                }
            }
        }
        Ok(found)
    }
}

/// Reads `offset file class count (word id)... count (pointer offset class words)...`.
fn read_synset(data: &str, offset: usize, words: &mut Vec<String>, below: &mut Vec<usize>) -> Option<()> {
    let mut fields = data.get(offset..)?.split(' ');
    fields.next()?.parse().ok().filter(|own: &usize| *own == offset)?;
    for _ in 0..usize::from_str_radix(fields.nth(2)?, 16).ok()? {
        // An adjective may end in a marker such as `(p)`.
        words.push(fields.next()?.split('(').next()?.replace('_', " ").to_lowercase());
        fields.next()?;
    }
    for _ in 0..fields.next()?.parse::<usize>().ok()? {
        let (pointer, target) = (fields.next()?, fields.next()?);
        if pointer.starts_with('~') {
            below.push(target.parse().ok()?);
        }
        fields.nth(1)?;
    }
    Some(())
}
