//! All the draws of the small components at once.
//!
//! A component shares its draws among its partitions in proportion, and in an order of its own. Each draw is
//! then exact, and a probability is right to about one draw. Only the draws that can leave the likeliest
//! partition cost anything.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;

use super::{Component, Components, LARGEST, Table, subsets};
use crate::moves::Target;
use crate::partition::trace::Trace;
use crate::support::error::{Interrupt, Result};
use crate::support::random::{Random, stream};

/// Where the odds against the likeliest partition are less, every draw is at the estimate itself.
const LEAST_SHIFTED: f64 = 1e-4;
const NONE: u32 = u32::MAX;

impl Components {
    /// Their trace, in parts. It has so many `chains`, and a draw for each of the `shifts` from the first of the
    /// `targets` towards the second. `order` gives the records their given numbers back.
    pub fn draw(
        &self,
        targets: [Target; 2],
        (shifts, chains): (&[f64], usize),
        order: &[u32],
        seed: u64,
        interrupt: &Interrupt,
    ) -> Result<Vec<Trace>> {
        let task = |(index, range): (usize, Range<usize>)| {
            let mut drawer = Drawer {
                targets,
                shifts,
                widest: shifts.iter().fold(0.0, |widest, shift| shift.abs().max(widest)),
                of_a_chain: (shifts.len() / chains) as u32,
                order,
                random: stream(seed, index),
                table: Table::default(),
                shuffled: (0..shifts.len() as u32).collect(),
                slopes: Vec::new(),
                odds: Vec::new(),
                departures: Vec::new(),
                trace: Trace::default(),
            };
            for component in range {
                interrupt.check()?;
                drawer.draw(self.get(component))?;
            }
            Ok(drawer.trace)
        };
        self.tasks().into_par_iter().with_max_len(1).enumerate().map(task).collect()
    }
}

struct Drawer<'a> {
    /// At the estimate, and one standard deviation from it.
    targets: [Target<'a>; 2],
    shifts: &'a [f64],
    widest: f64,
    of_a_chain: u32,
    order: &'a [u32],
    random: Random,
    table: Table,
    /// The draws in any order.
    shuffled: Vec<u32>,
    /// For each partition but the likeliest: what one standard deviation adds to its log odds.
    slopes: Vec<f64>,
    /// Their odds in one draw.
    odds: Vec<f64>,
    /// The draws that have one of those, with its sets.
    departures: Vec<(u32, u64)>,
    trace: Trace,
}

impl Drawer<'_> {
    fn draw(&mut self, component: Component) -> Result<()> {
        self.table.fill(component, &self.targets[0])?;
        self.departures.clear();
        if self.table.partitions.len() > 1 {
            self.find_slopes(component);
            self.depart();
        }
        self.write(component);
        Ok(())
    }

    fn find_slopes(&mut self, component: Component) {
        let (table, mut of_sets) = (&mut self.table, [0.0; 1 << LARGEST]);
        let likeliest = table.partitions[0].sets;
        let varying = table.partitions.iter().fold(0, |sets, partition| sets | (partition.sets ^ likeliest));
        for subset in subsets(if table.doubt() < LEAST_SHIFTED || self.widest == 0.0 { 0 } else { varying }) {
            let at = usize::from(subset);
            of_sets[at] = table.weigh(component, subset, &self.targets[1]) - table.log_weights[at];
        }
        let slope = |sets: u64| subsets(sets).map(|subset| of_sets[usize::from(subset)]).sum::<f64>();
        self.slopes.clear();
        self.slopes.extend(table.partitions[1..].iter().map(|other| slope(other.sets) - slope(likeliest)));
    }

    /// Cuts the unit interval into a stratum for each draw. The likeliest partition has its upper end.
    fn depart(&mut self) {
        let (others, draws) = (self.table.partitions[1..].iter().zip(&self.slopes), self.shuffled.len());
        let most: f64 =
            others.clone().map(|(other, slope)| other.odds * (slope.abs() * self.widest).exp()).sum();
        let offset: f64 = self.random.random();
        let strata = (0..draws).map(|stratum| (stratum, (stratum as f64 + offset) / draws as f64));
        for (stratum, place) in strata.take_while(|&(_, place)| place < (1.0 + most.recip()).recip()) {
            self.shuffled.swap(stratum, self.random.random_range(stratum..draws));
            let (draw, odds) = (self.shuffled[stratum], &mut self.odds);
            odds.clear();
            odds.extend(
                others.clone().map(|(other, slope)| other.odds * (slope * self.shifts[draw as usize]).exp()),
            );
            let mut rest = place * (1.0 + odds.iter().sum::<f64>());
            let chosen = odds.iter().position(|odds| {
                rest -= odds;
                rest < 0.0
            });
            self.departures.extend(chosen.map(|at| (draw, self.table.partitions[1 + at].sets)));
        }
        self.departures.sort_unstable();
    }

    /// Turns the departures into spans.
    fn write(&mut self, component: Component) {
        let (mut numbers, mut since) = ([NONE; 1 << LARGEST], [0; 1 << LARGEST]);
        let (trace, mut present) = (&mut self.trace, 0);
        let mut change = |draw: u32, sets: u64| {
            for subset in subsets(present & !sets) {
                let at = usize::from(subset);
                if numbers[at] == NONE {
                    let places = subsets(subset.into()).map(|place| component.first + u32::from(place));
                    numbers[at] = trace.add_set(places.map(|position| self.order[position as usize]));
                }
                trace.hold(numbers[at], since[at]..draw, false);
            }
            subsets(sets & !present).for_each(|subset| since[usize::from(subset)] = draw);
            present = sets;
        };
        let (likeliest, mut departures) = (self.table.partitions[0].sets, self.departures.iter().peekable());
        for start in (0..self.shifts.len() as u32).step_by(self.of_a_chain as usize) {
            let (mut next, stop) = (start, start + self.of_a_chain);
            while let Some(&(draw, sets)) = departures.next_if(|departure| departure.0 < stop) {
                if next < draw {
                    change(next, likeliest);
                }
                change(draw, sets);
                next = draw + 1;
            }
            if next < stop {
                change(next, likeliest);
            }
            change(stop, 0);
        }
    }
}
