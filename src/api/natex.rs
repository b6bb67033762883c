//! The runtime's methods for Natex: matching, generation, macros and dialogue.

use std::path::Path;
use std::sync::Arc;

use super::Runtime;
use crate::error::{Diagnostic, Result, Source};
use crate::natex::exports::{
    Conversation, Flow, MacroCall, NatexNlg, NatexNlu, NatexValue, Utterance, Variables,
};
use crate::natex::{self, State, Turn, UsersMacro};

impl Runtime {
    /// Does the expression match the whole text? Only if it does are the variables changed, by its
    /// macros and then by its captures.
    ///
    /// ```
    /// use krl::{NatexNlu, Runtime, Utterance, Variables};
    ///
    /// let mood = NatexNlu::new("[i am $mood={glad, tired}]")?;
    /// let mut variables = Variables::new();
    /// assert!(Runtime::new().hear(&mood, &Utterance::normalized("Oh, I'm tired!"), &mut variables)?);
    /// assert_eq!(variables["mood"], "tired".into());
    /// # Ok::<(), krl::Error>(())
    /// ```
    #[inline]
    pub fn hear(
        &mut self,
        natex: &NatexNlu,
        utterance: &Utterance,
        variables: &mut Variables,
    ) -> Result<bool> {
        if natex.rules_out(&mut self.lisp, utterance) {
            return Ok(false);
        }
        self.call(|lisp| natex.hear(lisp, utterance, variables))
    }

    /// One output of the expression, chosen at random, unless every attempt fails. Only an output
    /// changes the variables.
    pub fn say(&mut self, natex: &NatexNlg, variables: &mut Variables) -> Result<Option<String>> {
        self.call(|lisp| lisp.transaction(|lisp| natex.say(lisp, variables)))
    }

    /// Every distinct output, in the order of the options. It is an error if there are more than `most`.
    pub fn say_all(&mut self, natex: &NatexNlg, variables: &Variables, most: usize) -> Result<Vec<String>> {
        self.call(|lisp| natex.say_all(lisp, variables, most))
    }

    /// Restarts the random choices of Natex. A new runtime has the seed 0; a conversation has its own.
    pub fn set_seed(&mut self, seed: u64) {
        State::of(&mut self.lisp).random.seed(seed);
    }

    /// Defines `#name`, hiding any built-in macro of that name. [`NatexValue`] says what each kind
    /// of result means. An error or a panic gives a warning, and the call fails.
    ///
    /// ```
    /// use krl::{NatexNlu, Runtime, Utterance, Variables};
    ///
    /// let mut runtime = Runtime::new();
    /// runtime.define_macro("LONG", |call| {
    ///     let grams = call.utterance.into_iter().flat_map(Utterance::grams);
    ///     Ok(grams.filter(|gram| gram.len() > 8 && !gram.contains(' ')).collect())
    /// });
    /// let mut variables = Variables::new();
    /// runtime.hear(&NatexNlu::new("[$word=#LONG]")?, &Utterance::new("an enormous hippopotamus"), &mut variables)?;
    /// assert_eq!(variables["word"], "hippopotamus".into());
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn define_macro(
        &mut self,
        name: &str,
        function: impl Fn(MacroCall<'_>) -> Result<NatexValue> + Send + Sync + 'static,
    ) {
        State::of(&mut self.lisp).macros.insert(name.to_owned(), UsersMacro::Host(Arc::new(function)));
    }

    /// Sends the warnings of Natex, such as for an unknown macro, somewhere other than standard
    /// error. Each distinct one is given once.
    pub fn on_natex_warning(&mut self, handler: impl FnMut(&Diagnostic) + Send + 'static) {
        State::of(&mut self.lisp).on_warning = Box::new(handler);
    }

    /// Takes lemmas, and `#WN`, from a folder of WordNet 3.0's database files.
    pub fn use_wordnet(&mut self, folder: impl AsRef<Path>) -> Result<()> {
        State::of(&mut self.lisp).use_wordnet(folder.as_ref())
    }

    /// Adds the nodes of an ontology in Emora's JSON form, as [`Runtime::load`] does for a `.json` file.
    pub fn add_ontology(&mut self, json: &str) -> Result<()> {
        let source = Source::new("<ontology>", json);
        self.call(|lisp| lisp.transaction(|lisp| natex::load_ontology(lisp, &source)))
    }

    /// Compiles a flow, loads the files that it lists, and warns of each macro that is not defined.
    pub fn load_flow(&mut self, path: impl AsRef<Path>) -> Result<Flow> {
        self.call(|lisp| natex::load_flow(lisp, path.as_ref()))
    }

    /// Takes the system's turn, and gives its reply. A turn that fails changes nothing.
    ///
    /// ```
    /// let flow = krl::Flow::from_json(r#"{"`Tea or coffee?`": {"[$d={tea, coffee}]": {"One $d": "end"}}}"#)?;
    /// let (mut runtime, mut conversation) = (krl::Runtime::new(), flow.start(0));
    /// assert_eq!(runtime.system_turn(&flow, &mut conversation)?, "Tea or coffee?");
    /// runtime.user_turn(&flow, &mut conversation, "Tea, please.")?;
    /// assert_eq!(runtime.system_turn(&flow, &mut conversation)?, "One tea");
    /// assert_eq!(conversation.speaker(), None);
    /// # Ok::<(), krl::Error>(())
    /// ```
    pub fn system_turn(&mut self, flow: &Flow, conversation: &mut Conversation) -> Result<String> {
        self.call(|lisp| Turn::take(lisp, flow, conversation, None))
    }

    /// Takes the user's turn, with what they said. A turn that fails changes nothing.
    pub fn user_turn(&mut self, flow: &Flow, conversation: &mut Conversation, text: &str) -> Result<()> {
        self.call(|lisp| Turn::take(lisp, flow, conversation, Some(text))).map(drop)
    }
}
