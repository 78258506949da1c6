//! What the term of documents keeps from set to set.

use super::problem::Problem;
use crate::model::Scratch;

#[test]
fn reused_buffers_change_no_ratio() {
    let names = (0..60)
        .map(|at| format!("{} works {}", ["kestrel", "kestral", "alder"][at % 3], "x".repeat(2 + at % 7)));
    let columns = vec![("text", names.collect())];
    let problem = Problem {
        columns,
        parts: Vec::new(),
        sources: vec![0; 60],
        duplicates: vec![true],
        ..Problem::things()
    };
    let fitted = problem.model();
    let (model, rates, mut used) =
        (problem.likelihood(&fitted), fitted.initial(&problem.catalog()), Scratch::default());
    for left_out in 0..60 {
        let set: Vec<u32> = (0..60).filter(|&record| record != left_out).collect();
        assert_eq!(
            model.log_ratio(&rates, &set, &mut used),
            model.log_ratio(&rates, &set, &mut Scratch::default())
        );
    }
}
