//! The two passes over a sentence: entity rules tag it, and template rules read the tagged line.

use std::cmp::Reverse;
use std::sync::Arc;

use super::compile::{Filler, Head, Label, Plan, Row, Template};
use super::line::{self, Item, Line};
use super::sweep::{Path, Sweep, Text};
use crate::error::Result;
use crate::extract::engine::{self, Account, Budget, Class, Extent, Found, Hit, Memory, Words};
use crate::extract::query::Reporting;
use crate::text::Sentence;

struct Scanner {
    plan: Arc<Plan>,
    words: Words,
    budget: Budget,
    line: Line,
    sweep: Sweep,
    /// The candidates, and then the survivors in the order of the text.
    spans: Vec<(Extent, Label)>,
    spare: Vec<Item>,
}

impl engine::Plan for Plan {
    fn scanner(self: Arc<Self>, budget: Budget) -> Box<dyn engine::Scanner> {
        let (line, sweep, spans, spare) = Default::default();
        Box::new(Scanner {
            words: Words::new(&self.classifier),
            plan: self,
            budget,
            line,
            sweep,
            spans,
            spare,
        })
    }
}

impl engine::Scanner for Scanner {
    fn scan(&mut self, sentence: Sentence, _: &mut Memory, found: &mut Found) -> Result<()> {
        let blank = self.read(sentence)?;
        self.tag(sentence, blank)?;
        let Self { plan, words, budget, line, sweep, spans, .. } = self;
        let (text, start) = (Text { sentence, words, line }, found.matches.len());
        let mut reporter = Reporter { plan, text, found };
        match plan.reporting {
            Reporting::Tagged => reporter.tagged_line(spans),
            Reporting::Heads => {}
            _ => reporter.entities(spans),
        }
        for template in &plan.templates {
            let row = &template.row;
            let is_possible =
                row.needs.are_met(words) && row.entities.iter().all(|(label, _)| line.labels.contains(label));
            if is_possible && sweep.run(row, text, budget)? {
                reporter.template(template, sweep, budget, start)?;
            }
        }
        if plan.reporting != Reporting::Heads && found.matches.len() > start + 1 {
            put_in_order(found, start);
        }
        Ok(())
    }

    fn explain(&mut self, sentence: Sentence, memory: &mut Memory) -> Result<String> {
        let (plan, mut account, mut found) = (self.plan.clone(), Account::new(sentence), Found::default());
        self.scan(sentence, memory, &mut found)?;
        let text = Text { sentence, words: &self.words, line: &self.line };
        account.say(0, format!("tagged: {}", tagged(&plan, text, &self.spans).trim_end()));
        let show = |account: &Account, hit: &Hit| match hit.text {
            Some(text) => format!("\"{}\" [{},{})", found.texts[text as usize], hit.extent.lo, hit.extent.hi),
            None => account.quote(hit.extent),
        };
        for hit in &found.matches {
            account.say(0, format!("match {}", show(&account, hit)));
            for value in &found.values[hit.values.start as usize..hit.values.end as usize] {
                account.say(1, format!("{} = {}", plan.fields[value.name as usize], show(&account, value)));
            }
        }
        if found.matches.is_empty() {
            plan.templates
                .iter()
                .try_for_each(|template| self.why_not(&template.row, sentence, &mut account))?;
            self.read(sentence)?;
            let is_asked_for =
                |row: &&Row| row.entities.iter().any(|(label, _)| plan.labels[label.0 as usize].is_some());
            plan.taggers
                .iter()
                .filter(is_asked_for)
                .try_for_each(|row| self.why_not(row, sentence, &mut account))?;
        }
        Ok(account.finish())
    }
}

impl Scanner {
    /// Starts on a sentence, and gives the class of a tag.
    fn read(&mut self, sentence: Sentence) -> Result<Class> {
        self.words.read(&sentence)?;
        self.budget.renew(sentence.len());
        let blank = self.words.class_of("")?;
        self.words.count_as_present(blank);
        self.line.read(&sentence, &self.words, blank, &self.plan);
        Ok(blank)
    }

    /// Runs the entity rules, and resolves overlaps from the right.
    fn tag(&mut self, sentence: Sentence, blank: Class) -> Result<()> {
        let Self { plan, words, budget, line, sweep, spans, spare } = self;
        spans.clear();
        for row in plan.taggers.iter().filter(|row| row.needs.are_met(words)) {
            if sweep.run(row, Text { sentence, words, line }, budget)? {
                for (label, steps) in &row.entities {
                    sweep.candidates(steps.clone(), line, |extent| spans.push((extent, *label)));
                }
                budget.hold(spans.len())?;
            }
        }
        if !spans.is_empty() {
            spans.sort_unstable_by_key(|&(extent, label)| (Reverse(extent.hi), extent.lo, Reverse(label.0)));
            spans.dedup_by(|(later, _), (kept, _)| later.hi > kept.lo);
            spans.reverse();
            line.insert(spans, blank, spare);
        }
        Ok(())
    }

    fn why_not(&mut self, row: &Row, sentence: Sentence, account: &mut Account) -> Result<()> {
        let (text, mut best) =
            (Text { sentence, words: &self.words, line: &self.line }, (0, Extent::default()));
        for start in 0..self.line.len() {
            let passed = self.sweep.forwards(row, text, std::iter::once(start), &mut self.budget)?;
            let taken = self.line.tokens(start, self.sweep.places[passed][0]);
            if (passed, taken.len()) > (best.0, best.1.len()) {
                best = (passed, taken);
            }
        }
        match row.steps.get(best.0) {
            Some(step) => account.stopped(0, &row.name, best.1, std::slice::from_ref(&step.text)),
            None => {
                let why = "but gives nothing: an entity that overlaps it won, or its entity or head is empty";
                account.say(0, format!("{}: no match: it fits {}, {why}", row.name, account.quote(best.1)));
            }
        }
        Ok(())
    }
}

/// Sorts the matches from an index on, and keeps one of those that are the same.
fn put_in_order(found: &mut Found, start: usize) {
    let mut matches = found.matches.split_off(start);
    let key = |hit: &Hit| {
        let unlisted = hit.text.filter(|_| hit.name == Hit::UNLISTED);
        (
            hit.extent,
            hit.name,
            hit.text.map(|text| &found.texts[text as usize]),
            hit.values.start,
            hit.values.end,
            unlisted,
        )
    };
    matches.sort_by(|a, b| key(a).cmp(&key(b)));
    matches.dedup_by(|a, b| key(a) == key(b));
    found.matches.append(&mut matches);
}

/// The line with each item followed by a space.
fn tagged(plan: &Plan, text: Text, spans: &[(Extent, Label)]) -> String {
    let (mut line, mut spans) = (String::new(), spans.iter().peekable());
    for at in 0..text.sentence.len() {
        let label =
            |&(_, label): &(Extent, Label)| plan.labels.get_index(label.0 as usize).map(|(label, _)| label);
        if let Some((kind, class)) = spans.peek().filter(|span| span.0.lo == at).and_then(|span| label(span))
        {
            line += &format!("<{kind} cl=\"{class}\"> ");
        }
        let word = text.sentence.word(at);
        line += &(if line::tag(word).is_some() { word.to_lowercase() } else { word.to_owned() } + " ");
        if let Some((kind, _)) = spans.next_if(|span| span.0.hi == at + 1).and_then(label) {
            line += &format!("</{kind}> ");
        }
    }
    line
}

struct Reporter<'a> {
    plan: &'a Plan,
    text: Text<'a>,
    found: &'a mut Found,
}

impl Reporter<'_> {
    fn tagged_line(&mut self, spans: &[(Extent, Label)]) {
        let text = Some(self.found.add_text(tagged(self.plan, self.text, spans)));
        self.found.matches.push(Hit { text, ..Hit::new(0, Extent::new(0, self.text.sentence.len())) });
    }

    /// The text of some tokens, unless it is just as in the input: it has no tag, and nothing that was dropped.
    fn own_text(&self, extent: Extent) -> Option<String> {
        let sentence = self.text.sentence;
        let gap = |at: u32| {
            &sentence.text
                [sentence.tokens[at as usize - 1].end as usize..sentence.tokens[at as usize].start as usize]
        };
        let is_word = |&at: &u32| line::tag(sentence.word(at)).is_none();
        if (extent.lo..extent.hi)
            .all(|at| is_word(&at) && (at == extent.lo || gap(at).trim_ascii().is_empty()))
        {
            return None;
        }
        let mut text = String::new();
        for at in (extent.lo..extent.hi).filter(is_word) {
            text.extend((!text.is_empty() && !gap(at).is_empty()).then_some(' '));
            text += sentence.word(at);
        }
        Some(text)
    }

    fn hit(&mut self, name: u32, extent: Extent) -> Hit {
        Hit { text: self.own_text(extent).map(|text| self.found.add_text(text)), ..Hit::new(name, extent) }
    }

    fn entities(&mut self, spans: &[(Extent, Label)]) {
        for &(extent, label) in spans {
            let hit = self.plan.labels[label.0 as usize].map(|rule| self.hit(rule, extent));
            self.found.matches.extend(hit);
        }
        for marked in self.text.line.marked.iter().filter(|marked| marked.extent.len() > 0) {
            if let Some(&Some(rule)) = self.plan.labels.get(&marked.label) {
                let hit = self.hit(rule, marked.extent);
                self.found.matches.push(hit);
            } else if self.plan.reports_all {
                let whole = Sentence {
                    tokens: &self.text.sentence.tokens[marked.extent.indexes()],
                    ..self.text.sentence
                };
                let text =
                    self.own_text(marked.extent).unwrap_or_else(|| whole.text[whole.bytes()].to_owned());
                self.found.add_text(format!("{}/{}", marked.label.0, marked.label.1));
                let text = Some(self.found.add_text(text));
                self.found.matches.push(Hit { text, ..Hit::new(Hit::UNLISTED, marked.extent) });
            }
        }
    }

    /// A head's value, for an entity at a place or, if it is a constant, for a whole match.
    fn value(&mut self, name: u32, head: &Head, open: impl Fn(usize) -> u32, whole: Extent) -> Hit {
        match &head.filler {
            Filler::Entity(entity) => self.hit(name, self.text.line.span_at(open(*entity))),
            Filler::Constant(text) => {
                Hit { text: Some(self.found.add_text(text.clone())), ..Hit::new(name, whole) }
            }
        }
    }

    fn template(
        &mut self,
        template: &Template,
        sweep: &Sweep,
        budget: &mut Budget,
        start: usize,
    ) -> Result<()> {
        let Template { row, heads, reports } = template;
        if self.plan.reporting == Reporting::Heads {
            for path in sweep.paths(row, budget)? {
                let count = usize::try_from(path.count).unwrap_or(usize::MAX);
                budget.hold((self.found.matches.len() - start).saturating_add(count))?;
                let hit = self.head_line(heads, &path);
                self.found.matches.extend(std::iter::repeat_n(hit, count));
            }
            return Ok(());
        }
        for (head, rule) in heads.iter().filter_map(|head| Some((head, head.report?))) {
            let step =
                if let Filler::Entity(entity) = head.filler { row.entities[entity].1.start } else { 0 };
            for &place in &sweep.places[step] {
                let whole = self
                    .text
                    .line
                    .tokens(place, if step == 0 { sweep.nearest_end(row, place) } else { place });
                let hit = self.value(rule, head, |_| place, whole);
                self.found.matches.push(hit);
            }
        }
        if !reports.is_empty() {
            // Matches that fill the heads alike are one, which is the first and shortest of them.
            let mut seen = rustc_hash::FxHashSet::default();
            for path in sweep.paths(row, budget)? {
                let filled = heads.iter().filter_map(|head| {
                    if let Filler::Entity(entity) = head.filler { Some(path.entities[entity]) } else { None }
                });
                let filled: Vec<_> = filled.collect();
                if seen.insert(if filled.is_empty() { vec![path.start] } else { filled }) {
                    self.whole_match(template, &path);
                }
            }
        }
        Ok(())
    }

    fn whole_match(&mut self, template: &Template, path: &Path) {
        let (whole, start) = (self.text.line.tokens(path.start, path.end), self.found.values.len());
        for head in &template.heads {
            let value = self.value(head.field, head, |entity| path.entities[entity], whole);
            self.found.values.push(value);
        }
        for &(name, head) in &template.reports {
            let hit = match head {
                Some(head) => self.found.values[start + head].clone(),
                None => self.hit(name, whole),
            };
            self.found.matches.push(Hit {
                name,
                values: start as u32..self.found.values.len() as u32,
                ..hit
            });
        }
    }

    /// A match as the original runner prints it.
    fn head_line(&mut self, heads: &[Head], path: &Path) -> Hit {
        let Text { sentence, line, .. } = self.text;
        let filled = heads.iter().map(|head| {
            let value = match &head.filler {
                Filler::Constant(text) => format!("\"{text}\""),
                Filler::Entity(entity) => {
                    let Extent { lo, hi } = line.span_at(path.entities[*entity]);
                    (lo..hi).map(|at| sentence.word(at)).collect::<Vec<_>>().join(" ")
                }
            };
            (&self.plan.fields[head.field as usize], value)
        });
        let mut filled: Vec<_> = filled.collect();
        filled.sort();
        let text =
            filled.iter().map(|(name, value)| format!("{name}({value})")).collect::<Vec<_>>().join(";");
        Hit { text: Some(self.found.add_text(text)), ..Hit::new(0, line.tokens(path.start, path.end)) }
    }
}
