//! The sum over the true value, for a whole set or record by record.

use super::{FieldBuffers, Holder, Latent, MOST_TRUTHS, Ways};
use crate::compare::{HIT, MISS};
use crate::model::product::Product;

/// A sum that is this share of another adds nothing to it.
const NEGLIGIBLE: f64 = 1e-17;
/// No true value falls further behind than this, lest it be lost to underflow.
const LEAST_SHARE: f64 = 1e-200;

/// What one holder adds to a field's ratio, given those before it.
pub struct Increment {
    pub factor: f64,
    /// Where it repeats a value that few of those have, what two hits with that value would give.
    pub undiluted: f64,
    /// Its chance of a miss.
    pub miss: f64,
}

/// For one true value, the shares of the likelihood so far.
#[derive(Clone, Copy)]
struct Sums {
    no_hit: f64,
    hit: f64,
    stand_in: f64,
    errors: u32,
}

const START: Sums = Sums { no_hit: 1.0, hit: 0.0, stand_in: 0.0, errors: 0 };

impl Latent<'_> {
    /// Takes one more holder into the sums of a true value, and gives its factor.
    #[inline(always)]
    fn take(&self, holder: &Holder, truth: usize, sums: &mut Sums) -> f64 {
        let Ways { hit, ratios, level, .. } = self.ways(holder, self.cell_rates(holder), sums.errors, truth);
        let any = ratios[0] + ratios[1] + ratios[2];
        if level != HIT {
            sums.errors += 1;
        } else if sums.no_hit + sums.stand_in > NEGLIGIBLE * sums.hit {
            let share = any.recip();
            sums.hit += sums.no_hit * hit * share;
            sums.stand_in = (sums.stand_in * ratios[1] + sums.no_hit * (1.0 - hit)) * share;
            sums.no_hit *= ratios[1] * share;
        }
        any
    }

    /// The likelihood of the values as one individual's, relative to each being drawn from θ.
    #[inline]
    pub fn ratio(&mut self) -> Product {
        let mut all = [(Product::ONE, START); MOST_TRUTHS];
        let all = &mut all[..self.buffers.truths.len()];
        for holder in &self.buffers.holders {
            for (truth, (product, sums)) in all.iter_mut().enumerate() {
                product.multiply(self.take(holder, truth, sums));
            }
        }
        let stand_ins = self.stand_ins();
        let FieldBuffers { products, weights, .. } = &mut *self.buffers;
        products.clear();
        products.extend(all.iter_mut().map(|(product, sums)| {
            product.multiply(sums.hit + sums.stand_in / stand_ins);
            *product
        }));
        let mut ratio = Product::ONE;
        ratio.log_scale = Product::align(products, weights);
        ratio.multiply(weights.iter().sum());
        ratio
    }

    /// Tells `step(member, ..)` what each holder after the first multiplies that ratio by.
    #[inline]
    pub fn in_steps(&self, mut step: impl FnMut(usize, Increment)) {
        let FieldBuffers { holders, truths, .. } = &*self.buffers;
        let (mut all, mut stand_ins) = ([(1.0, START); MOST_TRUTHS], 0.0);
        let all = &mut all[..truths.len()];
        for (at, holder) in holders.iter().enumerate() {
            stand_ins += f64::from(truths.contains(&holder.value));
            let mut factor = 0.0;
            for (truth, (share, sums)) in all.iter_mut().enumerate() {
                *share *= self.take(holder, truth, sums);
                factor += *share * (sums.hit + sums.stand_in / stand_ins);
            }
            for (share, _) in all.iter_mut() {
                *share = (*share / factor).clamp(LEAST_SHARE, LEAST_SHARE.recip());
            }
            if at > 0 {
                let hits = holders.get(holder.previous as usize).map_or(0.0, |other| {
                    self.cell_rates(other).hit * self.cell_rates(holder).hit * holder.rarity
                });
                let undiluted = if at > 1 { factor.max(hits) } else { factor };
                let miss = self.cell_rates(holder).error(MISS);
                step(holder.member as usize, Increment { factor, undiluted, miss });
            }
        }
    }
}
