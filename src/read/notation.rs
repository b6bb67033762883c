//! The conventions that settle what `03/04/25` or `1.234` means. Nothing is guessed: a spelling
//! that they leave open is refused, with the option that would settle it.

/// Which of the first two numbers in `03/04/2025` is the day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DateOrder {
    /// 03/04/2025 is the third of April.
    DayFirst,
    /// 03/04/2025 is the fourth of March.
    MonthFirst,
}

/// What stands between a number's whole part and its fraction. The other mark may group digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// How a text or a table spells numbers and dates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Notation {
    /// Without it, a date that could be read either way is refused, unless others in its column
    /// show the order.
    pub dates: Option<DateOrder>,
    /// Without it, text has decimal points, and a table has what its numbers show.
    pub decimal: Option<DecimalMark>,
    /// The first of the hundred years that a two-digit year can mean. Without it, those are refused.
    pub years_from: Option<u16>,
}

/// Text in lower case, with the full-width and typographic forms of digits, dashes and spaces
/// made plain.
pub fn plain(text: &str) -> String {
    let simple = |c: char| match c {
        '\u{FF01}'..='\u{FF5E}' => char::from((c as u32 - 0xFEE0) as u8),
        '\u{0660}'..='\u{0669}' | '\u{06F0}'..='\u{06F9}' => char::from(b'0' + (c as u32 & 0xF) as u8),
        '\u{0966}'..='\u{096F}' => char::from(b'0' + (c as u32 - 0x966) as u8),
        '\u{2010}'..='\u{2013}' | '\u{2212}' => '-',
        '’' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    text.trim().chars().map(|c| simple(c).to_ascii_lowercase()).collect()
}
