//! What a user can say about how dates are written.

use jiff::fmt::strtime;

use crate::read::Written;

/// Says how to read dates such as `03/04/20`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DateFormat {
    text: String,
    /// For `strptime`.
    pattern: Option<String>,
    /// Whether the day stands before the month, if it says.
    pub(crate) day_first: Option<bool>,
}

/// The words of a pattern such as `DD/MM/YYYY`, each before those that it starts with.
const WORDS: [(&str, &str); 12] = [
    ("yyyy", "%Y"),
    ("yy", "%y"),
    ("mmmm", "%B"),
    ("mmm", "%b"),
    ("mon", "%b"),
    ("mm", "%m"),
    ("mi", "%M"),
    ("m", "%m"),
    ("dd", "%d"),
    ("d", "%d"),
    ("hh", "%H"),
    ("ss", "%S"),
];

impl DateFormat {
    /// The format that `text` names: `dmy`, `mdy` or `ymd`, or a pattern such as `%d/%m/%y` or
    /// `DD/MM/YYYY`. A pattern must have a year.
    pub fn new(text: &str) -> Option<Self> {
        let order = |day_first| Some(DateFormat { text: text.into(), pattern: None, day_first });
        let pattern = match text.to_ascii_lowercase().as_str() {
            "dmy" => return order(Some(true)),
            "mdy" => return order(Some(false)),
            "ymd" => return order(None),
            _ if text.contains('%') => text.to_owned(),
            _ => translate(text),
        };
        let mut sample =
            strtime::BrokenDownTime::from(jiff::civil::date(1992, 10, 15).at(8, 0, 0, 0));
        sample.set_offset(Some(jiff::tz::Offset::UTC));
        strtime::parse(&pattern, sample.to_string(&pattern).ok()?).ok()?.year()?;
        let place = |letters: &[char]| {
            let mut fields =
                pattern.split('%').skip(1).map(|rest| rest.trim_start_matches(['-', '_', '0']));
            fields.position(|rest| rest.starts_with(letters))
        };
        let day_first = place(&['d', 'e']).zip(place(&['m'])).map(|(day, month)| day < month);
        Some(DateFormat { text: text.into(), pattern: Some(pattern), day_first })
    }

    /// The text that it was made from.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The fields of `text`, if it follows the pattern.
    pub(crate) fn apply(&self, text: &str) -> Option<Written> {
        let found = strtime::parse(self.pattern.as_ref()?, text).ok()?;
        // `%Y` would take the 20 of `03/04/20` for the year 20.
        let year = format!("{:04}", found.year()?.abs());
        (text.contains(&year) || !self.pattern.as_ref()?.contains("%Y")).then_some(())?;
        let (mut month, mut day) = (found.month(), found.day());
        if let (None, Ok(date)) = (day, found.to_date()) {
            (month, day) = (Some(date.month()), Some(date.day()));
        }
        let hour = found.hour().map(|hour| found.to_time().map_or(hour, |time| time.hour()));
        let mut written = Written::default();
        written.push(Some(found.year()?.into()));
        let rest = [month, day, hour, found.minute(), found.second()];
        let count = rest.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        rest[..count].iter().for_each(|field| written.push(field.map(i64::from)));
        written.offset = found.offset().map_or(0, |offset| offset.seconds().into());
        Some(written)
    }
}

/// `DD/MM/YYYY hh:mm` as `%d/%m/%Y %H:%M`.
fn translate(mut text: &str) -> String {
    let mut pattern = String::new();
    while let Some(first) = text.chars().next() {
        let starts =
            |word: &str| text.get(..word.len()).is_some_and(|each| each.eq_ignore_ascii_case(word));
        let Some(&(word, field)) = WORDS.iter().find(|each| starts(each.0)) else {
            pattern.push(first);
            text = &text[first.len_utf8()..];
            continue;
        };
        let is_minute = field == "%m" && pattern.trim_end_matches([':', '.']).ends_with("%H");
        pattern += if is_minute { "%M" } else { field };
        text = &text[word.len()..];
    }
    pattern
}
