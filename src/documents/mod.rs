//! The text of things: companies, addresses, titles and products, whose identity lies in a few words.
//!
//! A record's text fields make one *document*. Its terms are weighed by their rarity, and two documents are as
//! alike as the cosine of those weights, unless their codes conflict. The [`Corpus`] holds the documents and
//! finds the nearest to each. Those are its candidates, and they tell the model how near a stranger may come.

mod corpus;
mod initials;
mod neighbours;
mod subject;
mod weights;

pub use corpus::{Corpus, Similarity};
pub use neighbours::Neighbour;
pub use subject::{Query, Subject};
