//! Functions of text alone: its words, the terms that two texts can share, and the codes in which they differ.

pub mod acronyms;
pub mod codes;
mod places;
pub mod substitution;
pub mod terms;
#[cfg(test)]
mod tests;
pub mod words;
