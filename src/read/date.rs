//! Dates as people write them, turned into ISO 8601: `3rd of March, 2024`, `Mar. 3 2024 4:05 pm`,
//! `31.01.2024`. Month and weekday names are English.

use super::notation::{DateOrder, Notation, plain};
use crate::store::is_iso_date;

/// No date is spelled longer, so longer text is refused without a look.
const LONGEST: usize = 100;

const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const PADDING: &[&str] = &["st", "nd", "rd", "th", "of", "the", "on", "at", "t"];

/// Why a text gives no date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    NotADate,
    NoYear,
    NoCentury,
    EitherOrder,
    Serial,
}

impl Fault {
    /// What to say after the text.
    pub fn explanation(self) -> &'static str {
        match self {
            Fault::NotADate => "is not a date",
            Fault::NoYear => "has no year",
            Fault::NoCentury => "has no century; `--years-from 1950` reads such years as 1950 to 2049",
            Fault::EitherOrder => {
                "is ambiguous; say which comes first with `--dates day-first` or `--dates month-first`"
            }
            Fault::Serial => "is not a date; if it is a spreadsheet's day number, format it there as a date",
        }
    }
}

#[derive(Clone, Copy)]
enum Part {
    /// Its value and how many digits it has.
    Figure(u32, usize),
    Month(u32),
}

/// The ISO 8601 form of the date that all of a text spells.
pub fn parse(text: &str, notation: &Notation) -> Result<String, Fault> {
    // One instant gets one spelling, so that equal dates match.
    let zoned =
        |date: &str| date.strip_suffix("+00:00").map_or_else(|| date.to_owned(), |utc| format!("{utc}Z"));
    if is_iso_date(text) {
        return Ok(zoned(text));
    }
    let text = (text.len() <= LONGEST).then(|| plain(text)).ok_or(Fault::NotADate)?;
    let (day, time) = split_time(&text);
    let mut date = calendar_date(day, notation)?;
    if let Some(time) = time {
        date = format!("{date}T{}", clock_time(time).ok_or(Fault::NotADate)?);
    }
    if is_iso_date(&date) { Ok(zoned(&date)) } else { Err(Fault::NotADate) }
}

/// The only order in which a text is a date, if just one will do.
pub fn order_shown_by(text: &str) -> Option<DateOrder> {
    if is_iso_date(text) {
        return None;
    }
    let fits = |order| {
        parse(text, &Notation { dates: Some(order), years_from: Some(2000), ..Notation::default() }).is_ok()
    };
    match (fits(DateOrder::DayFirst), fits(DateOrder::MonthFirst)) {
        (true, false) => Some(DateOrder::DayFirst),
        (false, true) => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

/// The time starts with the digits before the first colon.
fn split_time(text: &str) -> (&str, Option<&str>) {
    let Some(colon) = text.find(':') else { return (text, None) };
    let day = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    (day, Some(&text[day.len()..]))
}

fn calendar_date(text: &str, notation: &Notation) -> Result<String, Fault> {
    use Part::{Figure, Month};
    let year = |year: u32, digits: usize| match (digits, notation.years_from.map(u32::from)) {
        (4, _) => Ok(year),
        (2, Some(first)) => Ok(first + (year + 100 - first % 100) % 100),
        (2, None) => Err(Fault::NoCentury),
        _ => Err(Fault::NotADate),
    };
    let (year, month, day) = match parts(text).ok_or(Fault::NotADate)?[..] {
        [Figure(all, 8)] => (all / 10_000, all / 100 % 100, Some(all % 100)),
        [Figure(_, 5)] => return Err(Fault::Serial),
        [Figure(y, 4), Month(m) | Figure(m, 1..=2), Figure(d, 1..=2)] => (y, m, Some(d)),
        [Month(m), Figure(d, 1..=2), Figure(y, digits)] | [Figure(d, 1..=2), Month(m), Figure(y, digits)] => {
            (year(y, digits)?, m, Some(d))
        }
        [Figure(first, 1..=2), Figure(second, 1..=2), Figure(y, digits)] => {
            // Nobody who writes dates with full stops puts the month first.
            let order = notation.dates.or(text.contains('.').then_some(DateOrder::DayFirst));
            let (m, d) = match order {
                Some(DateOrder::DayFirst) => (second, first),
                Some(DateOrder::MonthFirst) => (first, second),
                None if first != second && first.max(second) <= 12 => return Err(Fault::EitherOrder),
                None => (first.min(second), first.max(second)),
            };
            (year(y, digits)?, m, Some(d))
        }
        [Month(m), Figure(y, 4)] | [Figure(y, 4), Month(m)] => (y, m, None),
        [Figure(m, 1..=2), Figure(y, 4)] | [Figure(y, 4), Figure(m, 1..=2)] if text.contains(['/', '-']) => {
            (y, m, None)
        }
        [Month(_)] | [Month(_), Figure(_, 1..=2)] | [Figure(_, 1..=2), Month(_)] => {
            return Err(Fault::NoYear);
        }
        _ => return Err(Fault::NotADate),
    };
    Ok(format!("{year:04}-{month:02}{}", day.map(|day| format!("-{day:02}")).unwrap_or_default()))
}

/// The figures and month names of a text that holds nothing else of weight.
fn parts(mut text: &str) -> Option<Vec<Part>> {
    let place =
        |names: &str, word: &str| names.split(' ').position(|name| word.len() >= 3 && name.starts_with(word));
    let mut parts = Vec::new();
    loop {
        text = text.trim_start_matches([' ', ',', '.', '/', '-', '年', '月', '日']);
        let Some(first) = text.bytes().next() else { return Some(parts) };
        let is_alike = if first.is_ascii_digit() { u8::is_ascii_digit } else { u8::is_ascii_alphabetic };
        let (word, rest) = text.split_at(text.bytes().take_while(is_alike).count());
        if first.is_ascii_digit() {
            parts.push(Part::Figure(word.parse().ok()?, word.len()));
        } else if let Some(month) = place(MONTHS, word) {
            parts.push(Part::Month(month as u32 + 1));
        } else if place(WEEKDAYS, word).is_none() && !PADDING.contains(&word) {
            return None;
        }
        text = rest;
    }
}

/// `4:05 pm +0100` as `16:05+01:00`.
fn clock_time(text: &str) -> Option<String> {
    let (hour, rest) = text.split_once(':')?;
    let is_clock = |c: char| c.is_ascii_digit() || c == ':' || c == '.';
    let (minutes, rest) = rest.split_at(rest.find(|c| !is_clock(c)).unwrap_or(rest.len()));
    let (hour, rest): (u32, _) = (hour.parse().ok()?, rest.replace([' ', '.'], ""));
    let (hour, zone) = match (rest.strip_prefix("am"), rest.strip_prefix("pm")) {
        (None, None) => (hour, rest.as_str()),
        _ if hour > 12 => return None,
        (Some(zone), _) => (hour % 12, zone),
        (_, Some(zone)) => (hour % 12 + 12, zone),
    };
    let zone = match zone.trim_start_matches("utc").trim_start_matches("gmt") {
        "" if zone.is_empty() => String::new(),
        "" | "z" => "Z".to_owned(),
        offset if !offset.starts_with(['+', '-']) || !offset.is_ascii() => return None,
        offset if offset.len() == 5 => format!("{}:{}", &offset[..3], &offset[3..]),
        offset => offset.to_owned(),
    };
    Some(format!("{hour:02}:{minutes}{zone}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_read_as_people_write_them() {
        let spellings = "2024-03-31|2024/3/31|20240331|31/03/2024|3/31/2024|31.3.2024|31 March 2024|31-Mar-2024|\
            March 31, 2024|Mar. 31st 2024|Sunday, the 31st of March, 2024|2024年3月31日|2024 - 03 - 31";
        for text in spellings.split('|') {
            assert_eq!(parse(text, &Notation::default()).as_deref(), Ok("2024-03-31"), "{text}");
        }
        let others = "Sept 2024=2024-09|03.04.2025=2025-04-03|4/4/2025=2025-04-04|2024-03-01 9:05=2024-03-01T09:05|\
            1 May 2024 at 12:30 a.m.=2024-05-01T00:30|2024-03-01T10:00:00+0100=2024-03-01T10:00:00+01:00|\
            Fri, 1 Mar 2024 4:05 PM GMT=2024-03-01T16:05Z|2024-03-01 16:05 +0000=2024-03-01T16:05Z|\
            2024-03-01T16:05+00:00=2024-03-01T16:05Z";
        for (text, expected) in others.split('|').filter_map(|case| case.split_once('=')) {
            assert_eq!(parse(text, &Notation::default()).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn what_is_unclear_is_refused_until_the_notation_settles_it() {
        use Fault::*;
        let cases = [
            ("03/04/2025", EitherOrder),
            ("3 Apr 25", NoCentury),
            ("April 3", NoYear),
            ("45382", Serial),
            ("30 February 2024", NotADate),
            ("13/13/2024", NotADate),
            ("2024-03-01 10:00 EST", NotADate),
            ("soon", NotADate),
            ("é", NotADate),
            ("", NotADate),
        ];
        for (text, fault) in cases {
            assert_eq!(parse(text, &Notation::default()), Err(fault), "{text}");
        }
        let notation = Notation { dates: Some(DateOrder::MonthFirst), years_from: Some(1950), decimal: None };
        assert_eq!(parse("03/04/49", &notation).as_deref(), Ok("2049-03-04"));
        assert_eq!(parse("03/04/50", &notation).as_deref(), Ok("1950-03-04"));
        assert_eq!(parse("31/03/2024", &notation), Err(NotADate));
    }
}
