//! General tools that know nothing of record linkage.

pub mod cosines;
pub mod error;
pub mod lists;
pub mod packing;
pub mod random;
pub mod search;
pub(crate) mod union_find;
