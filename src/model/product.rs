//! Products of many likelihoods, which take a logarithm only when they would leave an `f64`.

use std::ops::Range;

/// A value is kept within this range, so that one more factor cannot overflow.
const SAFE: Range<f64> = 1e-120..1e120;
/// Beside a number with this logarithm, 1 is nothing.
const HUGE: f64 = 100.0;
/// So many likelihoods can be multiplied together without overflow or underflow.
const FEW: u32 = 12;

/// `value` × exp(`log_scale`).
#[derive(Clone, Copy)]
pub struct Product {
    value: f64,
    pub log_scale: f64,
}

impl Product {
    pub const ONE: Self = Self { value: 1.0, log_scale: 0.0 };

    #[inline(always)]
    pub fn multiply(&mut self, factor: f64) {
        self.value *= factor;
        if !SAFE.contains(&self.value) {
            *self = Self { value: 1.0, log_scale: self.ln() };
        }
    }

    /// Multiplies by a power of `factor`.
    #[inline(always)]
    pub fn multiply_to_the(&mut self, factor: f64, power: f64) {
        if power == 1.0 {
            self.multiply(factor);
        } else {
            self.log_scale += power * factor.ln();
        }
    }

    #[inline(always)]
    pub fn divide(&mut self, divisor: Self) {
        self.log_scale -= divisor.log_scale;
        self.multiply(divisor.value.recip());
    }

    #[inline(always)]
    pub fn absorb(&mut self, factor: Self) {
        self.log_scale += factor.log_scale;
        self.multiply(factor.value);
    }

    pub fn plus(self, other: Self) -> Self {
        if self.log_scale == other.log_scale {
            return Self { value: self.value + other.value, ..self };
        }
        let (a, b) = (self.ln(), other.ln());
        Self { value: 1.0 + (-(a - b).abs()).exp(), log_scale: a.max(b) }
    }

    /// Its share of its sum with another.
    pub fn share_beside(self, other: Self) -> f64 {
        (1.0 + other.value / self.value * (other.log_scale - self.log_scale).exp()).recip()
    }

    /// `share` of this, and any rest of 1.
    #[inline(always)]
    pub fn mixed_with_one(self, share: f64) -> Self {
        if self.log_scale > 0.0 && self.ln() > HUGE {
            return Self { value: share, log_scale: self.ln() };
        }
        let value = if self.log_scale == 0.0 { self.value } else { self.ln().exp() };
        Self { value: (1.0 - share).max(0.0) + share * value, log_scale: 0.0 }
    }

    /// Multiplies by `base` so many `times`. Zero to the power of zero is one.
    #[inline(always)]
    pub fn raise(&mut self, base: f64, times: u32) {
        if times <= FEW {
            self.multiply((0..times).fold(1.0, |power, _| power * base));
        } else {
            self.log_scale += f64::from(times) * base.ln();
        }
    }

    #[inline(always)]
    pub fn ln(&self) -> f64 {
        self.log_scale + self.value.ln()
    }

    /// Puts `products` on one scale, as `weights`. Gives the logarithm of that scale.
    #[inline]
    pub fn align(products: &[Self], weights: &mut Vec<f64>) -> f64 {
        weights.clear();
        if products.iter().all(|product| product.log_scale == 0.0) {
            weights.extend(products.iter().map(|product| product.value));
            return 0.0;
        }
        weights.extend(products.iter().map(Self::ln));
        let top = weights.iter().copied().fold(f64::MIN, f64::max);
        weights.iter_mut().for_each(|weight| *weight = (*weight - top).exp());
        top
    }
}
