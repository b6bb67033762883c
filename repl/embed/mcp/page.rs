//! Keeps answers small enough for a model to read.

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use serde_json::{Value as Json, json};

/// The bytes of JSON after which a page ends.
pub const SIZE: usize = 16_000;

/// The bytes after which one text is cut short.
const LONGEST_TEXT: usize = 4_000;

/// How many items a page has, unless the call says otherwise.
pub const USUAL_LIMIT: usize = 50;

#[derive(Deserialize, JsonSchema)]
pub struct Paging {
    /// How many items to skip: the `next_offset` of the page before.
    #[serde(default)]
    offset: usize,
    /// The most items to give; 50 if not given.
    limit: Option<std::num::NonZeroUsize>,
}

impl Paging {
    /// One page of some items, under a key, with their `total` and, if there are more, `next_offset`.
    /// Only the items on the page are rendered.
    pub fn page<T>(
        &self,
        key: &str,
        items: &[T],
        mut render: impl FnMut(&T) -> krl::Result<Json>,
    ) -> krl::Result<Json> {
        let (mut shown, mut size) = (Vec::new(), 0);
        for item in items.iter().skip(self.offset).take(self.limit.map_or(USUAL_LIMIT, Into::into)) {
            let item = abridged(render(item)?);
            size += item.to_string().len();
            if size > SIZE && !shown.is_empty() {
                break;
            }
            shown.push(item);
        }
        let next = self.offset.saturating_add(shown.len());
        let mut page = json!({ key: shown, "total": items.len() });
        if next < items.len() {
            page["next_offset"] = next.into();
        }
        Ok(page)
    }

    /// The same for the lines of a text.
    pub fn lines(&self, key: &str, text: &str) -> krl::Result<Json> {
        self.page(key, &text.lines().collect::<Vec<_>>(), |&line| Ok(line.into()))
    }
}

/// An item with its long texts cut short. A long list becomes such a text.
pub fn abridged(item: Json) -> Json {
    match item {
        Json::String(text) => shortened(text).into(),
        Json::Object(fields) => fields.into_iter().map(|(name, value)| (name, abridged(value))).collect(),
        Json::Array(_) if item.to_string().len() > LONGEST_TEXT => shortened(item.to_string()).into(),
        _ => item,
    }
}

pub fn shortened(mut text: String) -> String {
    if text.len() > LONGEST_TEXT {
        text.truncate(text.floor_char_boundary(LONGEST_TEXT));
        text.push_str(" [cut short]");
    }
    text
}
