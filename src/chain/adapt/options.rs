//! The numbers by which warm-up adapts. Most were chosen for the speed at which the benchmark sets mix.

/// See [`OPTIONS`].
pub struct Options {
    /// A new chain has no links to learn from, so it keeps the parameters that it started with for so many
    /// sweeps.
    pub initial_sweeps: u32,
    /// For so many sweeps, a visit sets a record's visit rate outright.
    pub outright_sweeps: u32,
    /// In those sweeps, a record is visited again after its set has changed, if the set is no larger than
    /// this.
    pub revisited_size: usize,
    /// Two individuals with more records than this in all are merged whenever that gains enough. The exact
    /// move would have to find its way back to their very split, and seldom does. One with more is split likewise.
    pub greedy_size: usize,
    /// That gain in log posterior weight: odds of about seven. A merge that is in doubt is left to the exact move.
    pub greedy_gain: f64,
    /// A record whose pairs leave less doubt than this is taken at their word. Any other is visited at once.
    pub settled_doubt: f32,
    /// A group in less doubt than this is never visited again. Later parameters would hardly make it doubtful.
    pub least_doubt_of_a_group: f64,
    /// Rechecks cut warm-up into equal parts of about so many sweeps.
    pub sweeps_a_part: u32,
    /// The fewest and the most such parts.
    pub parts: [u32; 2],
    /// A recheck visits a linked record this many times as readily as a sweep does.
    pub rechecked: f64,
    /// The shares of warm-up after which the model is tuned to the chains' counts.
    pub tuned_at: &'static [f64],
    /// The one of those from which each source has rates of its own. Earlier, the links are too few to say
    /// which errs.
    pub by_source_at: f64,
    /// The shares of warm-up after which the chains are offered each other's sets: late, once each has
    /// settled.
    pub reconciled_at: &'static [f64],
    /// A shorter warm-up has no sweep to spare for that.
    pub shortest_reconciled: u32,
    /// The gain in log posterior weight at which another chain's sets are taken: odds of about a thousand.
    pub decisive_gain: f64,
    /// Warm-up is doubled while a count of the links differs by so many standard deviations, and by a share
    /// below.
    pub deviations: f64,
    /// The share, between the last two quarters of one chain.
    pub trend: f64,
    /// The share between chains. A smaller gap is a few large individuals, and more sweeps would not close
    /// it.
    pub gap: f64,
    /// A draw can afford so many visits to doubtful records, each with one partner. Any more thin each other
    /// out.
    pub doubtful_visits: f64,
    /// But between two draws, a doubtful record has at least this chance of a visit, or the draws would
    /// hardly differ.
    pub least_doubtful: f64,
    /// Where the parameters are held, it has this chance. The other end of its link has the same, so little is
    /// left of the draw before.
    pub held_visits: f64,
    /// In one sweep it has at most this chance. Visited in every one, an even link would only flip back and
    /// forth.
    pub most_doubtful: f64,
    /// The visits to certain records that a draw can afford.
    pub spare_visits: f64,
    /// What a draw can afford to spend on the marks of unchanged sets, in visits.
    pub spare_marking: f64,
    /// The least chance of a visit between two draws, however many records there are.
    pub rarest_visit: f64,
    /// A link is rare if its chance is under this share of a doubtful record's chance of a visit.
    pub rare_link: f64,
    /// A record in its usual place is visited so many times as often as it leaves, in case its doubt was
    /// misjudged.
    pub visit_margin: f64,
    /// In warm-up, the longest wait for fresh marks follows the turnover of links, within so many sweeps.
    pub warm_marking_period: [f64; 2],
    /// The longest wait after warm-up.
    pub longest_marking_period: f64,
}

/// Those of every run.
pub const OPTIONS: Options = Options {
    initial_sweeps: 2,
    outright_sweeps: 4,
    revisited_size: 16,
    greedy_size: 8,
    greedy_gain: 2.0,
    settled_doubt: 0.003,
    least_doubt_of_a_group: 1e-4,
    sweeps_a_part: 15,
    parts: [2, 5],
    rechecked: 8.0,
    tuned_at: &[0.0, 0.25, 0.5, 0.75],
    by_source_at: 0.5,
    reconciled_at: &[0.625, 0.875],
    shortest_reconciled: 16,
    decisive_gain: 7.0,
    deviations: 3.0,
    trend: 0.001,
    gap: 0.01,
    doubtful_visits: 900.0,
    least_doubtful: 0.27,
    held_visits: 1.0,
    most_doubtful: 0.5,
    spare_visits: 256.0,
    spare_marking: 1024.0,
    rarest_visit: 1.0 / 256.0,
    rare_link: 0.055,
    visit_margin: 1.5,
    warm_marking_period: [8.0, 16.0],
    longest_marking_period: 32.0,
};
