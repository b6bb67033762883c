//! Rewrites an utterance as a dialogue hears it. Contractions are taken apart by rule, so that
//! `shouldn't've` needs no entry of its own; only slang and irregular forms are listed.

use unicode_normalization::UnicodeNormalization;

/// The verbs that take `n't` and keep their spelling.
const AUXILIARIES: &[&str] = &[
    "are", "could", "dare", "did", "do", "does", "had", "has", "have", "is", "may", "might", "must", "need",
    "ought", "should", "was", "were", "would",
];

/// The words after which `'s` is a verb, and not a possessive.
const SUBJECTS: &[&str] = &[
    "everybody",
    "everyone",
    "everything",
    "he",
    "here",
    "how",
    "it",
    "nobody",
    "nothing",
    "she",
    "somebody",
    "someone",
    "something",
    "that",
    "there",
    "this",
    "what",
    "when",
    "where",
    "which",
    "who",
    "why",
];

/// The other words that may take `'re`, `'ve`, `'ll` or `'d` with no apostrophe.
const HOSTS: &[&str] = &["could", "i", "might", "must", "should", "they", "we", "would", "you"];

/// Words in their own right, which only look like contractions with no apostrophe.
const AMBIGUOUS: &[&str] = &[
    "hell",
    "here",
    "id",
    "ill",
    "ire",
    "its",
    "nothings",
    "shed",
    "shell",
    "somethings",
    "wed",
    "well",
    "were",
    "whore",
];

const CLITICS: &[(&str, &str)] =
    &[("re", "are"), ("ve", "have"), ("ll", "will"), ("d", "would"), ("s", "is")];

fn listed(word: &str) -> Option<&'static str> {
    Some(match word {
        "won't" | "wont" => "will not",
        "can't" | "cant" => "can not",
        "shan't" | "shant" => "shall not",
        "ain't" | "aint" => "are not",
        "i'm" | "im" => "i am",
        "let's" => "let us",
        "y'all" | "yall" => "you all",
        "ma'am" => "madam",
        "o'clock" => "of the clock",
        "how'd" | "howd" => "how did",
        "where'd" | "whered" => "where did",
        "why'd" | "whyd" => "why did",
        "c'mon" | "cmon" => "come on",
        "gonna" => "going to",
        "wanna" => "want to",
        "gotta" => "got to",
        "gimme" => "give me",
        "lemme" => "let me",
        "dunno" => "do not know",
        "kinda" => "kind of",
        "sorta" => "sort of",
        "outta" => "out of",
        "coulda" => "could have",
        "shoulda" => "should have",
        "woulda" => "would have",
        "imma" => "i am going to",
        "innit" => "is it not",
        "u" => "you",
        "ur" => "you are",
        "idk" => "i do not know",
        "idc" => "i do not care",
        "tbh" => "to be honest",
        "btw" => "by the way",
        "asap" => "as soon as possible",
        "nvm" => "never mind",
        "abt" => "about",
        "bc" | "cuz" => "because",
        "pls" | "plz" => "please",
        "ppl" => "people",
        "rly" => "really",
        "rn" => "right now",
        "thx" => "thanks",
        "tho" => "though",
        "luv" => "love",
        "doin" => "doing",
        "goin" => "going",
        "nothin" => "nothing",
        "somethin" => "something",
        _ => return None,
    })
}

/// A word in lower case, written out if it is a contraction or slang.
fn expansion(word: &str) -> Option<String> {
    /// No contraction is longer, and each level of the recursion takes some of it.
    const LONGEST: usize = 24;

    if word.len() > LONGEST || AMBIGUOUS.contains(&word) {
        return None;
    }
    if let Some(words) = listed(word) {
        return Some(words.to_owned());
    }
    let negated = word.strip_suffix("n't").or_else(|| word.strip_suffix("nt"));
    if let Some(verb) = negated.filter(|verb| AUXILIARIES.contains(verb)) {
        return Some(format!("{verb} not"));
    }
    CLITICS.iter().find_map(|&(clitic, verb)| {
        let before = word.strip_suffix(clitic)?;
        let host = before.strip_suffix('\'').unwrap_or(before);
        let is_sure = host != before && clitic != "s";
        let fits = is_sure || SUBJECTS.contains(&host) || clitic != "s" && HOSTS.contains(&host);
        fits.then(|| format!("{} {verb}", expansion(host).as_deref().unwrap_or(host)))
    })
}

/// A text in lower case with its contractions and slang written out.
pub fn expand_contractions(text: &str) -> String {
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '\'' | '.' | '-' | '_');
    let text = text.nfc().collect::<String>().to_lowercase().replace('\u{2019}', "'");
    let mut expanded = String::with_capacity(text.len());
    for piece in text.split_inclusive(|c| !is_in_word(c)).flat_map(|piece| piece.split_inclusive("..")) {
        let word = piece.trim_matches(|c: char| !c.is_alphanumeric());
        match expansion(word) {
            Some(words) => expanded.push_str(&piece.replacen(word, &words, 1)),
            None => expanded.push_str(piece),
        }
    }
    expanded
}

pub fn normalize(text: &str) -> String {
    let mut text = expand_contractions(text).replace('\u{A0}', " ");
    text.retain(|c| c.is_alphanumeric() || c == ' ');
    text.replace("cannot", "can not").trim().to_owned()
}
