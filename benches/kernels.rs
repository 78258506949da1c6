//! The hot kernels, on made-up people: `cargo bench --features bench --bench kernels`.

use std::hint::black_box;
use std::sync::Arc;

use criterion::Criterion;
use rand::RngExt;
use smered_rs::candidates::sketch::Sketch;
use smered_rs::candidates::{Search, SearchSettings, Stages};
use smered_rs::compare::Values;
use smered_rs::compare::kinds::named;
use smered_rs::compare::spellings::distance;
use smered_rs::data::catalog::{Catalog, Field};
use smered_rs::data::constraints::Pairs;
use smered_rs::data::records::Records;
use smered_rs::model::{Choice, Fitted, Scratch};
use smered_rs::prior;
use smered_rs::run::cache::{Cache, CatalogCache};
use smered_rs::run::{Leader, Proposals, Settings, Worker, advance};
use smered_rs::support::error::Interrupt;
use smered_rs::support::random::{mix, stream};

const RECORDS: usize = 60_000;
const LEVELS: [u32; 5] = [2000, 20_000, 5000, 300, 2];

/// Each three records in a row are one person. One cell in ten is redrawn.
fn people() -> (Arc<Cache>, Arc<Records>) {
    let mut random = stream(1, 0);
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for levels in LEVELS {
        let (mut truth, mut counts) = (0, vec![0; levels as usize]);
        let cell = |record: usize| {
            if record.is_multiple_of(3) {
                truth = random.random_range(0..levels);
            }
            let code = if random.random_bool(0.1) { random.random_range(0..levels) } else { truth };
            counts[code as usize] += 1;
            code
        };
        columns.push((0..RECORDS).map(cell).collect::<Vec<u32>>());
        let word = |code: u32| mix(code.into()).to_le_bytes().map(|byte| char::from(b'a' + byte % 26));
        let values: Vec<String> = (0..levels).map(|code| String::from_iter(word(code))).collect();
        let kind = if levels > 2 { "string" } else { "category" };
        fields.push(Field::from(Values::new(named(kind).unwrap(), values.join("\n"), counts).unwrap()));
    }
    let catalog = Catalog::new(fields, vec![RECORDS as u64], vec![true]).unwrap();
    let (columns, zeros): (Vec<&[u32]>, _) = (columns.iter().map(Vec::as_slice).collect(), vec![0; RECORDS]);
    let records = Records::new(&catalog, &columns, &zeros, &zeros).unwrap();
    let records = Arc::new(records);
    (Cache::new(CatalogCache::new(Arc::new(catalog)), records.clone()), records)
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let ((cache, records), interrupt) = (&people(), &Interrupt::default());
    let chosen = |name: &str| {
        let each = |value: f64| vec![value; LEVELS.len()];
        let parents = vec!["learn"; LEVELS.len()];
        let choice = serde_json::json!({"name": name, "parents": parents, "a": each(5.0), "b": each(500.0), "mu": each(1.0)});
        Fitted::from(serde_json::from_value::<Choice>(choice).unwrap())
    };
    let (adaptive, paper) = (chosen("adaptive"), chosen("paper"));

    let [a, b] = ["margaretha", "margretah"].map(|name| name.chars().collect::<Vec<_>>());
    criterion.bench_function("edit distance", |bench| bench.iter(|| distance(black_box(&a), black_box(&b))));

    for (name, fitted) in [("adaptive", &adaptive), ("paper", &paper)] {
        let (model, parameters) =
            (cache.likelihood(fitted, records, interrupt), fitted.initial(&cache.catalog));
        for size in [2, 3, 12] {
            let all: Vec<u32> = (0..3000).collect();
            let (mut sets, mut scratch) =
                (all.chunks(12).map(|set| &set[..size]).cycle(), Scratch::default());
            criterion.bench_function(&format!("{name} model, set of {size}"), |bench| {
                bench.iter(|| sets.next().map(|set| model.log_ratio(&parameters, set, &mut scratch)));
            });
        }
    }

    let (model, parameters) =
        (&cache.likelihood(&adaptive, records, interrupt), &adaptive.initial(&cache.catalog));
    let sketch = Sketch::new(cache.index(), records, &model.outline(parameters), 5.0);
    criterion.bench_function("sketch, 1,000 pairs", |bench| {
        bench.iter(|| {
            (0..1000).filter_map(|record| sketch.score(sketch.row(record), sketch.row(record + 3))).count()
        });
    });
    let settings = SearchSettings::full(&cache.catalog, &adaptive);
    let search = Search {
        corpus: None,
        catalog: &cache.catalog,
        index: cache.index(),
        comparers: cache.comparers(),
        records,
        model,
        parameters,
        log_prior_odds: -10.0,
        settings,
        focus: None,
    };
    criterion.bench_function("search, 60,000 records", |bench| {
        bench.iter(|| search.run(&mut Stages::default(), interrupt).unwrap())
    });

    let settings = Settings {
        model: adaptive.clone(),
        prior: prior::Spec::Patterns,
        proposals: Proposals::Informed,
        draws: 1 << 20,
        warmup: 30,
        most_warmup: 30,
        thin: 1,
        spread: 1,
        chains: 1,
        seed: 1,
        workers: vec![RECORDS as u64],
        holds: false,
        fixed: None,
        correction: None,
    };
    let mut leader = Leader::new(cache.catalog.clone(), settings).unwrap();
    let mut worker = Worker::new(0, cache.clone(), records.clone(), Pairs::default(), Vec::new()).unwrap();
    advance(&mut leader, &mut worker, interrupt, |leader| leader.progress().0 != "sampling").unwrap();
    criterion.bench_function("sweep, 60,000 records", |bench| {
        bench.iter(|| advance(&mut leader, &mut worker, interrupt, |_| false).unwrap());
    });
    criterion.final_summary();
}
