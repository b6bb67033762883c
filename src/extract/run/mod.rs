//! Streams documents through compiled rules: on all cores, in bounded memory, and out in order.
//!
//! The calling thread reads chunks and hands on results; the others only match. A chunk cannot know
//! what came before it, so its sentences and spans are numbered from 0, and shifted as they come out.

mod batch;
mod view;
mod worker;

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use super::engine::{Budget, Compiled, Memory, Scanner};
use super::query::{Query, Reporting};
use crate::error::Result;
use crate::text::{Chunk, Chunks, Framing, Input, Tokenizer};
use batch::{Batch, Progress};
pub use view::{Event, Excerpt, Match, Sentence};
use worker::Worker;

/// More threads than this could only wait for the one that reads.
const MOST_JOBS: usize = 256;

/// Chosen rules, compiled. Keep it for many runs: it remembers the words that it has seen.
pub struct Search {
    compiled: Compiled,
    framing: Framing,
    jobs: usize,
    budget: Budget,
    keeps_every_sentence: bool,
    idle: Mutex<Vec<Box<dyn Scanner>>>,
}

/// A chunk, the memory to start it with, and where its batch is awaited.
type Job = (Chunk, Memory, mpsc::SyncSender<(Chunk, Batch)>);

impl Search {
    pub(super) fn new(compiled: Compiled, tokenizer: Tokenizer, query: &Query) -> Result<Self> {
        let options = &query.options;
        let mut framing = Framing::new(tokenizer, options.encoding.as_deref(), options.max_sentence)?;
        (framing.split, framing.text_field) = (options.split, options.text_field.clone());
        Ok(Self {
            compiled,
            framing,
            jobs: options.jobs.min(MOST_JOBS),
            budget: Budget::new(options.max_steps, options.max_matches),
            keeps_every_sentence: query.report == Reporting::Sentences,
            idle: Mutex::default(),
        })
    }

    /// The names of the rules that are reported.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = &str> {
        self.compiled.rules.iter().map(|rule| &*rule.name)
    }

    /// Reads the inputs, and tells `each` of all that happens, in their order and on this thread.
    ///
    /// Only an error from `each` ends the run. An input that cannot be read is an [`Event::Failed`].
    pub fn run(&self, inputs: &[Input], mut each: impl FnMut(Event<'_>) -> Result<()>) -> Result<()> {
        let (mut chunks, mut progress) = (Chunks::new(inputs, &self.framing), Progress::default());
        // A short input is done before threads could start.
        let opening: Vec<_> = chunks.by_ref().take(2).collect();
        let jobs = match self.jobs {
            _ if opening.len() < 2 => 1,
            0 => thread::available_parallelism().map_or(1, usize::from),
            jobs => jobs,
        };
        let mut chunks = opening.into_iter().chain(chunks);
        if jobs > 1 {
            return self.run_on_threads(jobs, &mut chunks, &mut each);
        }
        let mut worker = Worker::new(self);
        chunks.try_for_each(|chunk| {
            let batch = worker.work(&chunk, progress.memory.clone());
            progress.deliver(chunk, &batch, &self.compiled, &mut each)
        })
    }

    fn run_on_threads(
        &self,
        jobs: usize,
        chunks: &mut dyn Iterator<Item = Chunk>,
        each: &mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<()> {
        let (jobs_in, jobs_out) = mpsc::channel::<Job>();
        let jobs_out = Mutex::new(jobs_out);
        let next_job = || jobs_out.lock().unwrap_or_else(PoisonError::into_inner).recv();
        let serve = || {
            let mut worker = Worker::new(self);
            while let Ok((chunk, memory, awaited)) = next_job() {
                let batch = worker.work(&chunk, memory);
                // Nobody waits for it if the run has been ended.
                let _ = awaited.send((chunk, batch));
            }
        };
        thread::scope(|scope| {
            let jobs_in = jobs_in;
            for _ in 0..jobs {
                let started = thread::Builder::new().spawn_scoped(scope, serve);
                started
                    .map_err(|error| crate::Error::new(format!("cannot start {jobs} threads: {error}")))?;
            }
            let (mut awaited, mut progress) = (VecDeque::new(), Progress::default());
            loop {
                for chunk in (&mut *chunks).take(4 * jobs - awaited.len()) {
                    let (sender, receiver) = mpsc::sync_channel(1);
                    let _ = jobs_in.send((chunk, progress.memory.clone(), sender));
                    awaited.push_back(receiver);
                }
                // A thread that gives no answer has panicked, and the scope passes that on.
                let Some(Ok((chunk, mut batch))) = awaited.pop_front().map(|batch| batch.recv()) else {
                    return Ok(());
                };
                // It ran on a guess at what `when` would remember. Memory only grows, so few guesses fail.
                if batch.assumed.as_ref().is_some_and(|assumed| *assumed != progress.memory) {
                    batch = Worker::new(self).work(&chunk, progress.memory.clone());
                }
                progress.deliver(chunk, &batch, &self.compiled, each)?;
            }
        })
    }

    pub(super) fn explain(&self, text: &str) -> Result<String> {
        let is_conllu = crate::text::conllu::is_conllu(text);
        let input = [if is_conllu { Input::conllu("<text>", text) } else { Input::text("<text>", text) }];
        Worker::new(self).explain(Chunks::new(&input, &self.framing).flatten())
    }
}

impl std::fmt::Debug for Search {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Search").field(&self.rules().collect::<Vec<_>>()).finish()
    }
}
