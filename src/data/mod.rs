//! The input of a run: the distinct values, the coded records, and the user's constraints.

pub mod catalog;
pub mod comparers;
pub mod conditions;
pub mod constraints;
pub mod excerpt;
pub mod records;
pub mod scope;
