//! Where names go by their initials: the documents that an acronym can stand for, and the reverse.

use rustc_hash::FxHashMap;

use super::Subject;
use super::corpus::Corpus;
use crate::compare::Variants;
use crate::text::acronyms::{acronym, initials};

/// By some letters: the documents whose name is that acronym, and those whose initials they are.
#[derive(Default)]
pub(super) struct Initials(FxHashMap<String, [Vec<u32>; 2]>);

/// A name's keys, and whether they are its initials and not the name itself.
fn keys(name: &str) -> (Vec<String>, bool) {
    acronym(name).map_or_else(|| (initials(name), true), |letters| (vec![letters], false))
}

impl Initials {
    /// None unless the name's field has such variants.
    pub fn new(corpus: &Corpus) -> Option<Self> {
        matches!(corpus.catalog.fields[corpus.name()].variants, Variants::Initials).then(|| {
            let mut index = Self::default();
            for document in 0..corpus.len() as u32 {
                let (keys, is_long) = keys(corpus.name_of(Subject::Held(document)));
                for key in keys {
                    index.0.entry(key).or_default()[usize::from(is_long)].push(document);
                }
            }
            index
        })
    }

    /// The documents that have the other form of a name.
    pub fn counterparts(&self, name: &str) -> impl Iterator<Item = u32> {
        let (keys, is_long) = keys(name);
        let lists = keys.into_iter().filter_map(|key| self.0.get(&key));
        lists.flat_map(move |both| &both[usize::from(!is_long)]).copied()
    }
}
