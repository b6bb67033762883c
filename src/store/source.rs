//! The files that have been read, and the line that defines each unit. These side tables are
//! journalled like the records.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use slotmap::SecondaryMap;

use super::support::OriginId;
use super::{DescriptorId, Store, Structure, UnitId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(u32);

/// Where a unit is defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Definition {
    pub file: FileId,
    pub line: u32,
    /// A hash of the unit's text, by which reloading tells that it has not changed.
    pub digest: u32,
}

struct File {
    name: String,
    /// A hash of what was read from it, if it has been read.
    digest: Option<u64>,
    /// A hash of its text, if this process has loaded it as a program.
    loaded: Option<u64>,
}

#[derive(Default)]
pub struct Sources {
    /// By a key that is the same however the path was spelled.
    files: IndexMap<String, File, FxBuildHasher>,
    definitions: SecondaryMap<UnitId, Definition>,
}

/// A change to the side tables.
#[derive(Debug)]
pub enum Note {
    Digest(FileId, Option<u64>),
    Loaded(FileId, Option<u64>),
    Definition(UnitId, Option<Definition>),
}

impl Sources {
    /// Makes a change, and gives the one that undoes it.
    pub fn swap(&mut self, note: Note) -> Note {
        match note {
            Note::Digest(file, new) => {
                Note::Digest(file, std::mem::replace(&mut self.files[file.0 as usize].digest, new))
            }
            Note::Loaded(file, new) => {
                Note::Loaded(file, std::mem::replace(&mut self.files[file.0 as usize].loaded, new))
            }
            Note::Definition(unit, Some(new)) => Note::Definition(unit, self.definitions.insert(unit, new)),
            Note::Definition(unit, None) => Note::Definition(unit, self.definitions.remove(unit)),
        }
    }

    pub fn forget(&mut self, unit: UnitId) {
        self.definitions.remove(unit);
    }
}

impl Store {
    /// The id of the file with this key. `name` is what users are shown.
    pub fn file(&mut self, key: &str, name: &str) -> FileId {
        let entry = self.sources.files.entry(key.to_owned());
        let id = FileId(entry.index() as u32);
        entry.or_insert_with(|| File { name: name.to_owned(), digest: None, loaded: None });
        id
    }

    pub fn file_name(&self, file: FileId) -> &str {
        &self.sources.files[file.0 as usize].name
    }

    /// The hash of what was read from a file, if it has been read.
    pub fn digest(&self, file: FileId) -> Option<u64> {
        self.sources.files[file.0 as usize].digest
    }

    pub fn set_digest(&mut self, file: FileId, digest: Option<u64>) {
        self.note(Note::Digest(file, digest));
    }

    pub fn definition(&self, unit: UnitId) -> Option<Definition> {
        self.sources.definitions.get(unit).copied()
    }

    pub fn set_definition(&mut self, unit: UnitId, definition: Definition) {
        // A unit that a file defines is no longer one that was only read.
        self.tell(Structure::Unit(unit));
        match self.definition(unit) {
            // The unit is new, and undoing will take the note away with it.
            None if self.is_new(unit) => {
                self.sources.definitions.insert(unit, definition);
            }
            _ => self.note(Note::Definition(unit, Some(definition))),
        }
    }

    /// Notes that no file defines a unit any more.
    pub fn undefine(&mut self, unit: UnitId) {
        self.note(Note::Definition(unit, None));
    }

    pub fn has_definitions(&self, file: FileId) -> bool {
        self.sources.definitions.values().any(|definition| definition.file == file)
    }

    /// The hash of a file's text, if this process has loaded it as a program.
    pub fn loaded(&self, file: FileId) -> Option<u64> {
        self.sources.files[file.0 as usize].loaded
    }

    pub fn set_loaded(&mut self, file: FileId, digest: Option<u64>) {
        self.note(Note::Loaded(file, digest));
    }

    /// Marks the descriptors of a structure that was just added as written in a definition.
    pub fn set_defined(&mut self, structure: Structure) {
        for descriptor in self.descriptors_within(structure) {
            self.descriptors[descriptor].origin = OriginId::DEFINED;
        }
    }

    /// Is this an enumeration that a definition made, of which only learned elements are left?
    pub fn is_remnant(&self, list: DescriptorId) -> bool {
        let is_learned =
            |&part: &super::AnchorId| self.descriptors(part).iter().any(|&id| !self.is_defined(id));
        self.is_defined(list) && !self.parts(list).is_empty() && self.parts(list).iter().all(is_learned)
    }

    /// Was it written in its unit's definition, as opposed to learned afterwards?
    pub fn is_defined(&self, descriptor: DescriptorId) -> bool {
        self.descriptors[descriptor].origin == OriginId::DEFINED
    }
}

#[cfg(feature = "db")]
impl FileId {
    /// Files are numbered from 0, in the order in which they were first named.
    pub fn number(self) -> u32 {
        self.0
    }
}

#[cfg(feature = "db")]
impl Store {
    pub fn file_count(&self) -> u32 {
        self.sources.files.len() as u32
    }

    pub fn file_numbered(&self, number: u32) -> Option<FileId> {
        (number < self.file_count()).then_some(FileId(number))
    }

    pub fn file_key(&self, file: FileId) -> &str {
        self.sources.files.get_index(file.0 as usize).map_or("", |entry| entry.0)
    }
}
