//! The lines of rule files and of word lists.

use std::ops::Range;
use std::sync::Arc;

use super::ortho::Ortho;
use crate::error::{Result, Source};
use crate::extract::cursor::Cursor;
use crate::extract::regex::Regex;

const CURLY_QUOTES: [char; 2] = ['“', '”'];

pub struct Rule {
    pub source: Arc<Source>,
    pub bytes: Range<usize>,
    pub id: Option<String>,
    /// An entity rule has none.
    pub heads: Vec<Head>,
    pub body: Vec<Item>,
}

pub struct Head {
    pub name: String,
    pub value: Value,
    pub bytes: Range<usize>,
}

pub enum Value {
    Variable(String),
    Constant(String),
}

pub enum Item {
    Element(Element),
    Entity(Entity),
}

pub struct Entity {
    /// Its type and class.
    pub label: (String, String),
    pub variable: Option<String>,
    pub is_starred: bool,
    pub body: Option<Vec<Element>>,
    pub bytes: Range<usize>,
}

pub struct Element {
    pub form: Form,
    pub bytes: Range<usize>,
}

pub enum Form {
    Plain(Choice),
    Optional(Choice),
    Not(Choice),
    Words(u32, u32),
    Case(String),
    Affix(String, fn(&str, &str) -> bool),
    Regex(Regex),
    Ortho(Ortho),
}

pub enum Choice {
    Literal(String),
    /// With its `@` or `%`.
    List(String),
}

impl Rule {
    pub fn entities(&self) -> impl Iterator<Item = &Entity> {
        self.body.iter().filter_map(|item| if let Item::Entity(entity) = item { Some(entity) } else { None })
    }

    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        self.body.iter().flat_map(|item| match item {
            Item::Element(element) => std::slice::from_ref(element),
            Item::Entity(entity) => entity.body.as_deref().unwrap_or_default(),
        })
    }

    /// The lists that it names, each with the bytes of its element.
    pub fn lists(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        self.elements().filter_map(|element| match element.choice()? {
            Choice::List(name) => Some((&**name, element.bytes.clone())),
            Choice::Literal(_) => None,
        })
    }
}

impl Element {
    pub fn choice(&self) -> Option<&Choice> {
        if let Form::Plain(choice) | Form::Optional(choice) | Form::Not(choice) = &self.form {
            Some(choice)
        } else {
            None
        }
    }
}

impl Entity {
    /// As its results are named.
    pub fn name(&self) -> String {
        format!("{}/{}", self.label.0, self.label.1)
    }
}

/// The lines of a file that are neither blank nor a comment.
pub fn lines(source: &Arc<Source>) -> impl Iterator<Item = Cursor<'_>> {
    let bytes = source
        .text
        .split('\n')
        .scan(0, |start, line| Some(std::mem::replace(start, *start + line.len() + 1)..*start - 1));
    bytes.map(|bytes| Cursor::new(source, bytes)).filter_map(|mut line| (!is_over(&mut line)).then_some(line))
}

fn is_over(line: &mut Cursor) -> bool {
    matches!(line.peek(), None | Some('#'))
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn id(line: &mut Cursor, what: &str) -> Result<String> {
    match line.peek() {
        Some('a'..='z') => Ok(line.take_while(is_name_character).to_owned()),
        _ => Err(line.expected(what)),
    }
}

/// A variable, or the id of a rule.
fn capitalised(line: &mut Cursor) -> Option<String> {
    line.peek()
        .filter(char::is_ascii_uppercase)
        .map(|_| line.take_while(|c| c.is_ascii_alphanumeric()).to_owned())
}

fn variable(line: &mut Cursor) -> Result<String> {
    capitalised(line).ok_or_else(|| line.expected("a variable, which starts with a capital"))
}

fn starts_string(line: &mut Cursor) -> bool {
    matches!(line.peek(), Some('"' | '“' | '”'))
}

/// The inside of the string that a text starts with, and its whole length. Backslashes stay.
fn quoted(text: &str) -> Option<(&str, usize)> {
    let mut characters = text.char_indices();
    let (_, opener) = characters.next()?;
    while let Some((at, c)) = characters.next() {
        if c == '\\' {
            characters.next();
        } else if if opener == '"' { c == '"' } else { CURLY_QUOTES.contains(&c) } {
            return Some((&text[opener.len_utf8()..at], at + c.len_utf8()));
        }
    }
    None
}

fn string<'a>(line: &mut Cursor<'a>) -> Result<&'a str> {
    if !starts_string(line) {
        return Err(line.expected("a string"));
    }
    // With no other quote to close it, `"\"` can only be a backslash.
    let backslash = line.rest().starts_with(r#""\""#).then_some(("\\", 3));
    let (inside, length) = quoted(line.rest())
        .or(backslash)
        .ok_or_else(|| line.error(line.at..line.end, "this string is not closed"))?;
    line.take(length);
    Ok(inside)
}

fn literal(line: &mut Cursor) -> Result<String> {
    Ok(string(line)?.replace("\\\"", "\""))
}

fn list(line: &mut Cursor) -> Result<Choice> {
    let (_, start) = (line.peek(), line.at);
    if !(line.eat_here("@kb.") || line.eat_here("@") || line.eat_here("%"))
        || line.take_while(|c| is_name_character(c) || c.is_alphabetic()).is_empty()
    {
        return Err(line.expected("a list, as `@name`, or a set of lists, as `%name`"));
    }
    Ok(Choice::List(line.source.text[start..line.at].to_owned()))
}

fn choice(line: &mut Cursor) -> Result<Choice> {
    if starts_string(line) { literal(line).map(Choice::Literal) } else { list(line) }
}

fn number(line: &mut Cursor) -> Option<u32> {
    line.peek()
        .filter(char::is_ascii_digit)
        .map(|_| line.take_while(|c| c.is_ascii_digit()).parse().unwrap_or(u32::MAX))
}

pub fn rule(line: &mut Cursor) -> Result<Rule> {
    let (start, id) = (line.at, capitalised(line));
    if id.is_some() {
        line.expect(":")?;
    }
    let mut heads = Vec::new();
    if !line.eat(":-") {
        heads = line.separated(";", head)?;
        line.expect(":-")?;
    }
    let mut body = Vec::new();
    while !is_over(line) {
        body.push(item(line, false)?);
    }
    let rule = Rule { source: line.source.clone(), bytes: start..line.at, id, heads, body };
    let is_hollow = |entity: &&Entity| !entity.is_starred && entity.body.as_ref().is_some_and(Vec::is_empty);
    if let Some(entity) = rule.entities().find(is_hollow).filter(|_| rule.heads.is_empty()) {
        let help = "with no braces, an entity takes one token".to_owned();
        return Err(line.error(entity.bytes.clone(), "this entity's body is empty").with_help(help));
    }
    Ok(rule)
}

fn head(line: &mut Cursor) -> Result<Head> {
    let (_, start) = (line.peek(), line.at);
    let name = id(line, "`:-`, or a head such as `name(X)`")?;
    line.expect("(")?;
    let value = if starts_string(line) {
        Value::Constant(string(line)?.to_owned())
    } else {
        Value::Variable(variable(line)?)
    };
    line.expect(")")?;
    Ok(Head { name, value, bytes: start..line.at })
}

fn item(line: &mut Cursor, is_in_entity: bool) -> Result<Item> {
    let (is_string, start) = (starts_string(line), line.at);
    let element = |form, line: &Cursor| Ok(Item::Element(Element { form, bytes: start..line.at }));
    if is_string {
        return element(Form::Plain(Choice::Literal(literal(line)?)), line);
    }
    let word = id(line, if is_in_entity { "an element or `}`" } else { "an element or an entity" })?;
    let argument: fn(&mut Cursor) -> Result<Form> = match &*word {
        "list" | "strmatches" => |line| list(line).map(Form::Plain),
        "optional" => |line| choice(line).map(Form::Optional),
        "not" => |line| choice(line).map(Form::Not),
        "case" => |line| literal(line).map(Form::Case),
        "begins" => |line| Ok(Form::Affix(literal(line)?, |word, part| word.starts_with(part))),
        "ends" => |line| Ok(Form::Affix(literal(line)?, |word, part| word.ends_with(part))),
        "contains" => |line| Ok(Form::Affix(literal(line)?, |word, part| word.contains(part))),
        "regex" => |line| Regex::java(string(line)?).map(Form::Regex),
        "ortho" => |line| Ortho::parse(string(line)?).map(Form::Ortho),
        "words" => |line| {
            let least = number(line).unwrap_or(0);
            line.expect(",")?;
            Ok(Form::Words(least, number(line).unwrap_or(u32::MAX).max(least)))
        },
        _ if is_in_entity => {
            return Err(
                line.error(start..line.at, format!("`{word}` is no element, and entities cannot nest"))
            );
        }
        _ => return entity(line, word, start).map(Item::Entity),
    };
    line.expect("(")?;
    let form = argument(line).map_err(|error| error.at(line.source.place(start..line.at)))?;
    line.expect(")")?;
    element(form, line)
}

fn entity(line: &mut Cursor, kind: String, start: usize) -> Result<Entity> {
    let is_starred = line.eat("*");
    line.expect("(")?;
    let class = id(line, &format!("the class of the entity `{kind}`, which starts with a small letter"))?;
    let variable = line.eat(",").then(|| variable(line)).transpose()?;
    line.expect(")")?;
    let (bytes, mut body) = (start..line.at, line.eat("{").then(Vec::new));
    while let Some(elements) = body.as_mut().filter(|_| !line.eat("}")) {
        if let Item::Element(element) = item(line, true)? {
            elements.push(element);
        }
    }
    Ok(Entity { label: (kind, class), variable, is_starred, body, bytes })
}

pub struct List {
    /// With its `@`.
    pub name: String,
    pub entries: Vec<String>,
    pub source: Arc<Source>,
    pub bytes: Range<usize>,
}

/// A line such as `@city("Lisbon","La Paz")`, in which only the strings count.
pub fn word_list(line: &mut Cursor) -> Result<List> {
    let (start, comment) = (line.at, line.rest().find('#'));
    line.end = comment.map_or(line.end, |offset| start + offset);
    if !line.eat_here("@") || line.take_while(is_name_character).is_empty() {
        return Err(line.expected("a list, such as `@city(\"Lisbon\",\"La Paz\")`"));
    }
    let bytes = start..line.at;
    let is_opened = line.eat_here("(") || line.eat_here("=(");
    let Some(mut inside) = line.rest().trim_end().strip_suffix(')').filter(|_| is_opened) else {
        let help = comment.map(|_| "`#` starts a comment anywhere in a list, even between quotes".to_owned());
        return Err(line
            .error(bytes, "a list's name must be followed at once by `(`, and its line must end in `)`")
            .with_help(help));
    };
    let mut entries = Vec::new();
    while let Some(opening) = inside.find(['"', '“', '”'])
        && let Some((entry, length)) = quoted(&inside[opening..])
    {
        entries.push(entry.to_lowercase());
        inside = &inside[opening + length..];
    }
    Ok(List { name: line.source.text[bytes.clone()].to_owned(), entries, source: line.source.clone(), bytes })
}
