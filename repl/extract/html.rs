//! One self-contained page: the sentences with their matches highlighted, and a filter by rule.
//!
//! It is written as the matches come, so the filter, which holds the counts, comes last in the file
//! and is put first by the style sheet. Matches overlap, so a sentence is cut wherever one starts or
//! ends, and each piece lists the rules that cover it.

use std::collections::BTreeMap;
use std::io::{self, Write};

use indexmap::IndexMap;
use krl::{Document, Extractor, Match, Search, Sentence};

use super::safe::html;
use super::{Output, Printer};

pub struct Page {
    title: String,
    /// How many matches each rule has. Its index here stands for it in the page.
    counts: IndexMap<String, u64>,
    document: Option<Document>,
}

impl Page {
    pub fn new(extractor: &Extractor, search: &Search) -> Self {
        let counts = search.rules().map(|rule| (rule.to_owned(), 0)).collect();
        Self { title: html(extractor.name()).into_owned(), counts, document: None }
    }

    fn count(&mut self, found: Match) -> usize {
        let index = found.rule_index().unwrap_or_else(|| {
            let entry = self.counts.entry(found.rule().to_owned());
            let index = entry.index();
            entry.or_default();
            index
        });
        self.counts[index] += 1;
        index
    }
}

/// Rules that are next to each other get hues far apart.
fn hue(rule: usize) -> usize {
    (45 + rule * 137) % 360
}

fn highlighted(sentence: Sentence, matches: &[(usize, Match)], out: &mut Output) -> io::Result<()> {
    let origin = sentence.span().start;
    let edges = matches
        .iter()
        .flat_map(|&(rule, found)| [(found.span().start, rule, 1), (found.span().end, rule, -1)]);
    let mut edges: Vec<(usize, usize, i64)> = edges.collect();
    edges.sort_unstable();
    let (mut rest, mut at, mut covering) = (sentence.text(), origin, BTreeMap::<usize, i64>::new());
    for edges in edges.chunk_by(|a, b| a.0 == b.0) {
        let length = rest.char_indices().nth(edges[0].0 - at).map_or(rest.len(), |(byte, _)| byte);
        let rules: Vec<_> = covering.keys().map(usize::to_string).collect();
        match covering.keys().last() {
            Some(&rule) => write!(
                out,
                r#"<mark data-rules="{}" style="--hue:{}">{}</mark>"#,
                rules.join(" "),
                hue(rule),
                html(&rest[..length])
            )?,
            None => write!(out, "{}", html(&rest[..length]))?,
        }
        (rest, at) = (&rest[length..], edges[0].0);
        edges.iter().for_each(|&(_, rule, change)| *covering.entry(rule).or_default() += change);
        covering.retain(|_, depth| *depth > 0);
    }
    write!(out, "{}", html(rest))
}

impl Printer for Page {
    fn begin(&mut self, out: &mut Output) -> io::Result<()> {
        writeln!(out, "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">")?;
        writeln!(out, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
        writeln!(
            out,
            "<title>Matches of {}</title>\n<style>\n{}</style>\n<main>",
            self.title,
            include_str!("page.css")
        )
    }

    fn sentence(&mut self, sentence: Sentence, out: &mut Output) -> io::Result<()> {
        if self.document.as_ref() != Some(sentence.document()) {
            let close =
                if self.document.replace(sentence.document().clone()).is_some() { "</section>" } else { "" };
            writeln!(out, "{close}<section><h2>{}</h2>", html(sentence.document().name()))?;
        }
        let matches: Vec<_> = sentence.matches().map(|found| (self.count(found), found)).collect();
        write!(out, r#"<article><span class="number">{}</span><p dir="auto">"#, sentence.number())?;
        highlighted(sentence, &matches, out)?;
        write!(out, "</p><ul>")?;
        for (rule, found) in matches {
            write!(
                out,
                r#"<li data-rule="{rule}" style="--hue:{}"><b>{}</b> {}"#,
                hue(rule),
                html(found.rule()),
                html(found.text())
            )?;
            for (name, value) in found.fields() {
                write!(out, r#" <span class="field"><i>{}</i> {}</span>"#, html(name), html(value.text))?;
            }
            write!(out, "</li>")?;
        }
        writeln!(out, "</ul></article>")
    }

    fn end(&mut self, out: &mut Output) -> io::Result<()> {
        writeln!(
            out,
            "{}</main>",
            if self.document.is_some() { "</section>" } else { "<p>No matches.</p>" }
        )?;
        writeln!(out, "<nav><h1>{}</h1>", self.title)?;
        writeln!(out, r#"<p><button id="all">All</button> <button id="none">None</button></p>"#)?;
        for (rule, (name, count)) in self.counts.iter().enumerate() {
            let input = format!(r#"<input type="checkbox" value="{rule}" data-hue="{}" checked>"#, hue(rule));
            writeln!(
                out,
                r#"<label style="--hue:{}">{input}<b>{}</b><span>{count}</span></label>"#,
                hue(rule),
                html(name)
            )?;
        }
        writeln!(out, "</nav>\n<script>\n{}</script>\n</html>", include_str!("page.js"))
    }
}
