//! What the leader makes of a pilot run's survey: each field's parent, and the fields that part relatives.

use crate::model::adaptive::Parent;
use crate::model::adaptive::dependence::{Gain, Stated, choose};
use crate::model::adaptive::households::Misses;
use crate::records::Catalog;

/// The fields that tell relatives apart, if the pilot has linked relatives.
pub fn personal(catalog: &Catalog, stated: &[Stated], gains: &[Gain], misses: &Misses) -> Vec<usize> {
    // Fields that all but fix each other, as a postcode and a city do, are missed together for that reason.
    misses.personal(catalog, &choose(gains, stated, |gain| gain.exceeds(0.25)))
}

/// Each field's parent. Duplicates that the pilot missed make every field seem to depend a little on every
/// other, so only a large gain counts.
pub fn parents(stated: &[Stated], gains: &[Gain], personal: &[usize]) -> Vec<Option<Parent>> {
    if crate::tune("DEBUG", 0.0) > 0.0 {
        let mut g: Vec<_> = gains.iter().collect();
        g.sort_by(|a, b| b.share.total_cmp(&a.share));
        eprintln!(
            "personal {personal:?} {}",
            g.iter()
                .take(24)
                .map(|g| format!("{}|{}:{:.2}/{:.2}", g.field, g.parent.column, g.share, g.nats))
                .collect::<Vec<_>>()
                .join(" ")
        );
    }
    choose(gains, stated, |gain| {
        let shared = |column: usize| !personal.is_empty() && !personal.contains(&column);
        gain.exceeds(if shared(gain.field) && shared(gain.parent.column) {
            0.02
        } else {
            crate::tune("SHARE", 0.1)
        })
    })
}
