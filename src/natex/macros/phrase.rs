//! The macros that stand for a phrase, and are compiled in its place.

use super::{Body, Builtin, Scope};
use crate::error::{Error, Result};
use crate::natex::{NatexNlu, NatexValue, Variables};

const fn phrase(name: &'static str, source: fn() -> String) -> Builtin {
    Builtin { name, body: Body::Phrase(source) }
}

pub const BUILTINS: &[Builtin] = &[
    phrase("AGREE", || AGREE.into()),
    phrase("DISAGREE", || DISAGREE.into()),
    phrase("NEGATION", || NEGATION.into()),
    phrase("QUESTION", || QUESTION.into()),
    phrase("CONFIRM", || format!("{{{AGREE}, [!-{{{DISAGREE}, {NEGATION}}}, {ACKNOWLEDGE}]}}")),
    phrase("IDK", || {
        let notion = "{idea, ideas, knowledge, opinion, opinions, thought, thoughts}";
        format!(
            "[{{do not know, dont know, hard to say, no idea, uncertain, unsure, [not, {{certain, sure}}], \
             [!no, {notion}], [{{do not, dont}}, have, {notion}], \
             [!{{cannot, cant, dont}}, {{recall, remember, think}}]}}]"
        )
    }),
    phrase("INTERESTED", || INTERESTED.into()),
    phrase("MAYBE", || MAYBE.into()),
    phrase("PRIVATE", || PRIVATE.into()),
    Builtin::new("UNINTERESTED", |scope, _| {
        Ok((is_terse(scope)
            && fits(scope, "[!-oh, [{all right, alright, fine, ok, okay, sure, um}]]")? == YES)
            .into())
    }),
    Builtin::new("NOTINTERESTED", |scope, _| {
        let is_scornful =
            is_terse(scope) && fits(scope, "[{boring, dull, dumb, strange, stupid, weird}]")? == YES;
        Ok((is_scornful || fits(scope, BRUSH_OFF)? == YES).into())
    }),
];

const YES: NatexValue = NatexValue::Bool(true);

const AGREE: &str = "[!-not, {sure, i know, [{absolutely, certainly, definitely, exactly, i know, of course, \
    precisely, probably, right, surely, think so, true, yea, yeah, yep, yes, yup}]}]";

const DISAGREE: &str = "{[{na, nah, nay, no, no way, nope, not really, not true, wrong}], \
    [{absolutely, certainly, definitely, i think, surely}, not], [i, do not, think so]}";

const NEGATION: &str = "{arent, cannot, cant, couldnt, didnt, doesnt, dont, havent, impossible, isnt, never, \
    no way, none, not, nothing, shouldnt, unlikely, wont}";

pub const QUESTION: &str = "{[!/[^ ]*/, {how, what, when, where, who, why}, /.*/], [!{aint, can, cant, could, \
    couldnt, did, didnt, do, does, dont, had, has, have, is, isnt, should, shouldnt, was, wasnt, were, werent, \
    will}, /.*/]}";

const ACKNOWLEDGE: &str = "[{all right, alright, got it, i see, i understand, makes sense, ok, okay, perfect, \
    right, sounds good, understood}]";

const INTERESTED: &str = "{[!-not, [{amazing, awesome, cool, fun, good, great, interesting, my god, nice, oh, \
    sweet, woah, wonderful, wow}]], really}";

const MAYBE: &str = "[{a little, at times, could be, it depends, it is possible, its possible, kind of, kinda, \
    maybe, perhaps, possibly, potentially, sometimes, sort of}]";

const PRIVATE: &str = "{[not, /discuss(es|ed|ing)?|gave|giv(e|en|es|ing)|said|say(s|ing)?|shar(e|ed|es|ing)|\
    talk(s|ed|ing)?|tell(s|ing)?|told/], [none, your, business], [is, {personal, private}]}";

const BRUSH_OFF: &str = "{[i, not, care], [!um?, {big deal, no, so, so what, what, whatever, who cares}]}";

fn is_terse(scope: &Scope<'_>) -> bool {
    scope.utterance.is_some_and(|text| text.token_count() <= 3)
}

/// Does the whole text match? This is what a phrase macro gives as an argument of another.
pub fn fits(scope: &mut Scope<'_>, phrase: &str) -> Result<NatexValue> {
    let utterance = scope.utterance.ok_or_else(|| Error::new("it matches, and cannot be generated"))?;
    NatexNlu::new(phrase)?.matches(&mut scope.inner(&Variables::new()), utterance).map(Into::into)
}
