//! What a search keeps from one stage to the next.
//!
//! Its first orders give the pilot the plain links, and its later ones are chosen under the model that the pilot has
//! fitted. The records are sorted once under each. A later stage reads the earlier orders again, and not just their
//! pairs, since the pilot's sketch knows too little of the errors to say which pairs are worth keeping.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::orders::OrderPlan;
use crate::model::Outline;

/// How far a search has come.
#[derive(Default, Serialize, Deserialize)]
pub struct Stages {
    /// The orders that have been chosen.
    pub(super) orders: Vec<OrderPlan>,
    /// The records under each of the first so many. The last stage leaves none.
    pub(super) sorted: Vec<Vec<u32>>,
    /// Whether each field had a weight when the orders were chosen. Empty once the search is over.
    counted: Vec<bool>,
}

impl Stages {
    /// Begins a stage. If other fields count now, the orders lean on the wrong ones, and are chosen anew.
    pub(super) fn begin(&mut self, outline: &[Outline]) {
        let counted: Vec<bool> = outline.iter().map(|field| field.weight > 0.0).collect();
        if counted != self.counted {
            *self = Self { counted, ..Self::default() };
        }
    }

    /// Ends the search. The orders stay, to tell what they can have missed.
    pub(super) fn end(&mut self) {
        (self.sorted, self.counted) = Default::default();
    }

    /// Gives each record its new number.
    pub fn renumber(&mut self, numbers: &[u32]) {
        let renumber = |record: &mut u32| *record = numbers[*record as usize];
        self.sorted.par_iter_mut().for_each(|records| records.iter_mut().for_each(renumber));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::problem::Problem;
    use crate::support::random::stream;

    #[test]
    fn orders_are_kept_until_other_fields_count_or_the_search_ends() {
        let (catalog, mut stages) = (Problem::adaptive().catalog(), Stages::default());
        let kept = |stages: &mut Stages, first_weight: f64| {
            let weight = |field| if field == 0 { first_weight } else { 1.0 };
            let field = |field| Outline { weight: weight(field), miss: -1.0, parent: None };
            let outline = Vec::from_iter((0..catalog.fields.len()).map(field));
            stages.begin(&outline);
            let kept = stages.orders.len();
            OrderPlan::extend(&mut stages.orders, 3, (&catalog, &outline), 1.0, &mut stream(0, 0));
            kept
        };
        assert_eq!([0.0, 0.0, 1.0, 0.5, 0.0].map(|weight| kept(&mut stages, weight)), [0, 3, 0, 3, 0]);
        stages.end();
        assert_eq!(kept(&mut stages, 0.0), 0);
    }
}
