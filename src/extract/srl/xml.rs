//! As much of XML as `project.xml` needs: elements, attributes and text. Nothing is validated.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Result, Source};
use crate::extract::cursor::Cursor;

pub struct Element<'a> {
    pub name: &'a str,
    /// The name of the element around it.
    pub parent: &'a str,
    pub attributes: Vec<(&'a str, String)>,
    pub text: String,
    /// Those of its opening tag.
    pub bytes: Range<usize>,
}

/// Every element, in the order of the file.
pub fn elements(source: &Arc<Source>) -> Result<Vec<Element<'_>>> {
    let mut xml = Cursor::new(source, 0..source.text.len());
    let (mut elements, mut open) = (Vec::<Element>::new(), Vec::<usize>::new());
    while !xml.rest().is_empty() {
        let (start, mut text) = (xml.at, String::new());
        if xml.eat_here("<!--") {
            through(&mut xml, "-->")?;
        } else if xml.eat_here("<![CDATA[") {
            text = through(&mut xml, "]]>")?.to_owned();
        } else if xml.eat_here("<!") || xml.eat_here("<?") {
            // The declarations within a DOCTYPE are skipped one by one, and its `]>` is text in no element.
            xml.take_while(|c| c != '>' && c != '[');
        } else if xml.eat_here("</") {
            let name = through(&mut xml, ">")?.trim();
            if open.pop().is_none_or(|index| elements[index].name != name) {
                return Err(xml.error(start..xml.at, "bad XML: this closes no open element"));
            }
        } else if xml.eat_here("<") {
            let (name, attributes) = (name(&mut xml)?, attributes(&mut xml)?);
            let parent = open.last().map_or("", |&index| elements[index].name);
            open.extend((!xml.eat("/")).then_some(elements.len()));
            xml.expect(">")?;
            elements.push(Element { name, parent, attributes, text: String::new(), bytes: start..xml.at });
        } else {
            text = unescaped(xml.take_while(|c| c != '<'));
        }
        open.last().iter().for_each(|&&index| elements[index].text += &text);
    }
    match open.pop() {
        Some(index) => Err(xml.error(elements[index].bytes.clone(), "bad XML: this element is never closed")),
        None => Ok(elements),
    }
}

/// Takes what comes before `end`, and that too.
fn through<'a>(xml: &mut Cursor<'a>, end: &str) -> Result<&'a str> {
    let length = xml
        .rest()
        .find(end)
        .ok_or_else(|| xml.error(xml.at..xml.at, format!("bad XML: `{end}` is missing")))?;
    Ok(&xml.take(length + end.len())[..length])
}

fn name<'a>(xml: &mut Cursor<'a>) -> Result<&'a str> {
    match xml.take_while(|c| c.is_alphanumeric() || "_-.:".contains(c)) {
        "" => Err(xml.expected("a name")),
        name => Ok(name),
    }
}

fn attributes<'a>(xml: &mut Cursor<'a>) -> Result<Vec<(&'a str, String)>> {
    let mut attributes = Vec::new();
    while !matches!(xml.peek(), Some('/' | '>')) {
        let name = name(xml)?;
        xml.expect("=")?;
        let quote = if xml.eat("'") { "'" } else { xml.expect("\"").map(|()| "\"")? };
        attributes.push((name, unescaped(through(xml, quote)?)));
    }
    Ok(attributes)
}

fn unescaped(text: &str) -> String {
    let character = |name: &str| match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => match name.strip_prefix("#x") {
            Some(digits) => char::from_u32(u32::from_str_radix(digits, 16).ok()?),
            None => char::from_u32(name.strip_prefix('#')?.parse().ok()?),
        },
    };
    let mut parts = text.split('&');
    let mut plain = parts.next().unwrap_or("").to_owned();
    for part in parts {
        let (c, rest) = part
            .split_once(';')
            .and_then(|(name, rest)| Some((character(name)?, rest)))
            .unwrap_or(('&', part));
        plain.push(c);
        plain += rest;
    }
    plain
}
