//! What a caller can learn about a rule without running it.

/// A rule of an [`Extractor`](crate::Extractor).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule {
    /// The name under which its matches are reported.
    pub name: String,
    /// What sort of rule it is.
    pub kind: RuleKind,
    /// The fields of a frame, the heads of an SRL template, or else the names of the submatches that
    /// [`Query::rule_with_fields`](crate::Query::rule_with_fields) can ask for.
    pub fields: Vec<String>,
    /// The prototypes whose names it matches: `Company` for `@kb.Company`.
    pub kb_names: Vec<String>,
}

/// The sorts of rule in the two languages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RuleKind {
    /// Valet's `:`.
    Test,
    /// Valet's `->`.
    Phrase,
    /// Valet's `L->`.
    Lexicon,
    /// Valet's `^`, a parse expression.
    Path,
    /// Valet's `~`.
    Coordinator,
    /// Valet's `$`.
    Frame,
    /// What SRL's entity rules tag with one type and class, named `TYPE/CLASS`.
    Entity,
    /// What SRL's template rules put in one head.
    Head,
    /// The SRL template rules with one id, such as `T1`. Their heads are the fields.
    Template,
}
