//! The text of things: companies, addresses, titles and products, whose identity lies in a few words.
//!
//! A record's text fields make one *document*. Its `terms` are weighed by their rarity, and two documents
//! are as alike as the cosine of those weights, unless their [`codes`] conflict. The [`Corpus`] holds the
//! documents and finds the nearest to each. Those are its candidates, and they tell the model how near a
//! stranger may come.

pub mod codes;
mod corpus;
mod neighbours;
mod places;
mod query;
mod substitution;
mod terms;
#[cfg(test)]
mod tests;
mod weights;
pub mod words;

pub use corpus::{Comparison, Corpus};
pub use neighbours::Neighbour;
pub use query::Query;
