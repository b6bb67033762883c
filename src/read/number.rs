//! Numbers as people write them: `12,500`, `$1.2 million`, `(300)`, `forty-two`.
//!
//! Scaling shifts the decimal digits and never multiplies a float, so `1.1 million` is exactly 1100000.

use super::notation::{DecimalMark, plain};
use crate::store::Value;

/// No number is spelled longer, so longer text is refused without a look.
const LONGEST: usize = 400;

const SIGNS: &[&str] = &["us$", "$", "€", "£", "¥", "₹", "usd", "eur", "gbp", "chf", "jpy"];
const CURRENCIES: &[&str] = &["dollars", "dollar", "euros", "euro", "pounds", "pound", "yen"];
const PERCENT: &[&str] = &["%", "percent", "per cent"];
const ORDINALS: &[&str] = &["st", "nd", "rd", "th"];

const SCALES: &[(&str, i32)] =
    &[("hundred", 2), ("thousand", 3), ("million", 6), ("billion", 9), ("trillion", 12)];
const SHORT_SCALES: &[(&str, i32)] = &[("k", 3), ("mn", 6), ("bn", 9), ("tn", 12)];
/// Without a currency these could be metres or bytes.
const MONEY_SCALES: &[(&str, i32)] = &[("m", 6), ("mm", 6), ("b", 9)];

const SMALL: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen \
                     fifteen sixteen seventeen eighteen nineteen";
const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";

/// The number that all of a text spells.
pub fn parse(text: &str, mark: DecimalMark) -> Option<Value> {
    if let Ok(integer) = text.parse() {
        return Some(Value::Integer(integer));
    }
    let text = (text.len() <= LONGEST).then(|| plain(text))?;
    let (is_negative, text) = without_sign(&text);
    let (is_money, text) = without_currency(text);
    // The sign may stand on either side of a currency: -$5 or $-5.
    let (is_negative, text) = if is_negative || !is_money { (is_negative, text) } else { without_sign(text) };
    let text = without_suffix(text, PERCENT).unwrap_or(text);
    let sign = if is_negative { "-" } else { "" };
    in_figures(sign, text, mark, is_money)
        .or_else(|| in_words(text).map(|n| Value::Integer(if is_negative { -n } else { n })))
}

/// The only decimal mark with which a text is a number, if just one will do.
pub fn mark_shown_by(text: &str) -> Option<DecimalMark> {
    match (parse(text, DecimalMark::Point), parse(text, DecimalMark::Comma)) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    }
}

fn without_prefix<'t>(text: &'t str, prefixes: &[&str]) -> Option<&'t str> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix)).map(str::trim_start)
}

fn without_suffix<'t>(text: &'t str, suffixes: &[&str]) -> Option<&'t str> {
    suffixes.iter().find_map(|suffix| text.strip_suffix(suffix)).map(str::trim_end)
}

/// Is it negative, as anyone or as an accountant writes that?
fn without_sign(text: &str) -> (bool, &str) {
    let bracketed = || without_suffix(without_prefix(text, &["("])?, &[")"]);
    match without_prefix(text, &["-", "minus "]).or_else(bracketed).or_else(|| without_suffix(text, &["-"])) {
        Some(rest) => (true, rest),
        None => (false, without_prefix(text, &["+"]).unwrap_or(text)),
    }
}

fn without_currency(text: &str) -> (bool, &str) {
    let unsigned = without_prefix(text, SIGNS).or_else(|| without_suffix(text, SIGNS));
    let rest = without_suffix(unsigned.unwrap_or(text), CURRENCIES).or(unsigned);
    (rest.is_some(), rest.unwrap_or(text))
}

fn power_of(word: &str, scales: &[(&str, i32)]) -> Option<i32> {
    scales.iter().find(|scale| scale.0 == word).map(|scale| scale.1)
}

fn in_figures(sign: &str, text: &str, mark: DecimalMark, is_money: bool) -> Option<Value> {
    let (figures, rest) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (whole, fraction) = digits(figures.trim_end(), mark)?;
    let exponent = rest.strip_prefix('e').and_then(|exponent| exponent.parse::<i16>().ok());
    let power = match rest {
        "" => 0,
        _ if fraction.is_empty() && ORDINALS.contains(&rest) => 0,
        _ => (exponent.map(i32::from))
            .or_else(|| power_of(rest, SHORT_SCALES))
            .or_else(|| power_of(rest, MONEY_SCALES).filter(|_| is_money))
            .or_else(|| rest.split_whitespace().map(|word| power_of(word, SCALES)).sum())?,
    };
    let zeros = usize::try_from(power).ok().and_then(|power| power.checked_sub(fraction.len()));
    let integer =
        zeros.and_then(|zeros| format!("{sign}{whole}{fraction}{}", "0".repeat(zeros)).parse().ok());
    match integer {
        Some(integer) => Some(Value::Integer(integer)),
        // So many digits are an identifier, which a float would change without a word.
        None if power == 0 && fraction.is_empty() => None,
        None => {
            let float: f64 = format!("{sign}0{whole}.{fraction}0e{power}").parse().ok()?;
            float.is_finite().then_some(Value::Float(float))
        }
    }
}

/// The digits before and after the decimal mark, if any grouping of them is regular.
fn digits(figures: &str, mark: DecimalMark) -> Option<(String, &str)> {
    let (mark, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = figures.split_once(mark).unwrap_or((figures, ""));
    let separator = whole.chars().find(|&c| [other, ' ', '\''].contains(&c)).unwrap_or(other);
    let groups: Vec<_> = whole.split(separator).collect();
    let is_regular = match &groups[..] {
        [first, middle @ .., last] => {
            // India groups by twos above the thousands: 12,34,567.
            let by = |size| first.len() <= size && middle.iter().all(|group| group.len() == size);
            let is_indian = by(2) && separator == ',';
            !first.is_empty() && !first.starts_with('0') && last.len() == 3 && (by(3) || is_indian)
        }
        _ => !whole.is_empty() || !fraction.is_empty(),
    };
    let whole = groups.concat();
    let are_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    (is_regular && are_digits).then_some((whole, fraction))
}

fn in_words(text: &str) -> Option<i64> {
    let words: Vec<_> = text.split([' ', '-', ',']).filter(|word| !word.is_empty()).collect();
    match &words[..] {
        ["half", "a", rest @ ..] => one_of(rest).map(|whole| whole / 2),
        ["a", rest @ ..] => one_of(rest),
        ["dozen"] => Some(12),
        [count @ .., "dozen"] => cardinal(count)?.checked_mul(12),
        _ => cardinal(&words),
    }
}

/// What follows the "a" of "a dozen" or "a hundred and ten".
fn one_of(rest: &[&str]) -> Option<i64> {
    match rest {
        ["dozen"] => Some(12),
        [scale, ..] if power_of(scale, SCALES).is_some() => cardinal(&[&["one"], rest].concat()),
        _ => None,
    }
}

/// Splits at the largest scale word: what is before it multiplies it, and what is after is added.
fn cardinal(words: &[&str]) -> Option<i64> {
    let scales = words.iter().enumerate().filter_map(|(at, word)| Some((power_of(word, SCALES)?, at)));
    let Some((power, at)) = scales.max() else { return below_hundred(words) };
    let scale = 10_i64.pow(power.unsigned_abs());
    let rest = match &words[at + 1..] {
        [] => 0,
        ["and", rest @ ..] | rest => cardinal(rest)?,
    };
    let count = cardinal(&words[..at]).filter(|&count| count < scale && rest < scale)?;
    count.checked_mul(scale)?.checked_add(rest)
}

fn below_hundred(words: &[&str]) -> Option<i64> {
    let place = |list: &str, word: &str| list.split(' ').position(|known| known == word).map(|at| at as i64);
    let tens = |word| place(TENS, word).map(|at| 20 + 10 * at);
    match *words {
        [word] => place(SMALL, word).or_else(|| tens(word)),
        [ten, unit] => Some(tens(ten)? + place(SMALL, unit).filter(|unit| (1..10).contains(unit))?),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, mark: DecimalMark) -> String {
        match parse(text, mark) {
            Some(Value::Integer(n)) => n.to_string(),
            Some(Value::Float(x)) => format!("{x:?}"),
            _ => "none".to_owned(),
        }
    }

    #[test]
    fn numbers_are_read_as_people_write_them() {
        let cases = "12,500=12500|1,234.50=1234.5|12.0=12.0|.5=0.5|12,34,567=1234567|1'234=1234|1\u{a0}234=1234|\
            −3=-3|(300)=-300|300-=-300|+7=7|１２=12|1.5e3=1500|25E-2=0.25|$4.50=4.5|-$5=-5|$-5=-5|$ 20,000=20000|\
            5 €=5|$1.1 million=1100000|1.2345 thousand=1234.5|£3bn=3000000000|$5m=5000000|40k=40000|\
            2 hundred thousand=200000|500 dollars=500|12.5%=12.5|3 per cent=3|21st=21|Forty-two=42|a dozen=12|\
            two dozen=24|half a million=500000|a hundred and ten=110|twelve hundred=1200|minus four=-4|\
            two million three hundred thousand and five=2300005|six million euros=6000000";
        for (text, expected) in cases.split('|').filter_map(|case| case.split_once('=')) {
            assert_eq!(shown(text, DecimalMark::Point), expected, "{text}");
        }
        assert_eq!(shown("1.234,5", DecimalMark::Comma), "1234.5");
        assert_eq!(shown("1 234,5", DecimalMark::Comma), "1234.5");
    }

    #[test]
    fn what_is_not_one_number_is_refused() {
        let cases = "|.|-|$|plenty|12,5|1,2,3|0,123|1234,567|1.2.3|5 m|12 kg|3-4|1 2|NaN|inf|1e999|one two|a|\
            million|twenty ten|about 5|--5|123456789012345678901234567890|one thousand thousand";
        for text in cases.split('|') {
            assert_eq!(shown(text, DecimalMark::Point), "none", "{text}");
        }
    }
}
