//! General tools that know nothing of record linkage.

pub mod cosines;
pub mod error;
pub mod lists;
pub mod packing;
pub mod random;
pub mod search;
pub(crate) mod union_find;
/// x
pub static K: std::sync::LazyLock<Vec<f32>> = std::sync::LazyLock::new(|| std::env::var("KN").unwrap_or("0 3 0.5 0 0 0".into()).split(' ').map(|x| x.parse().unwrap()).collect());
