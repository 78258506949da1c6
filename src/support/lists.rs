//! Many short lists in one allocation.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// List `i` is `items[offsets[i]..offsets[i + 1]]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lists<T = u32> {
    /// Where each list starts, and where the last one ends.
    pub offsets: Vec<usize>,
    /// The lists, end to end.
    pub items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { offsets: vec![0], items: Vec::new() }
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` entries into `len` lists, keeping their order. Linear; reads them twice.
    pub fn grouped(len: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut offsets = vec![0; len + 2];
        entries.clone().for_each(|(list, _)| offsets[list as usize + 2] += 1);
        for list in 2..len + 2 {
            offsets[list] += offsets[list - 1];
        }
        let mut items = vec![T::default(); offsets[len + 1]];
        entries.for_each(|(list, item)| {
            items[offsets[list as usize + 1]] = item;
            offsets[list as usize + 1] += 1;
        });
        offsets.pop();
        Self { offsets, items }
    }
}

impl<T> Lists<T> {
    /// The number of lists.
    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Whether there is no list at all.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// One list.
    pub fn get(&self, list: u32) -> &[T] {
        &self.items[self.offsets[list as usize]..self.offsets[list as usize + 1]]
    }

    /// Appends a list.
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.offsets.push(self.items.len());
    }

    /// Appends other lists.
    pub fn append(&mut self, other: Self) {
        let before = self.items.len();
        self.offsets.extend(other.offsets[1..].iter().map(|offset| offset + before));
        self.items.extend(other.items);
    }

    /// Every list in turn.
    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.offsets.windows(2).map(|ends| &self.items[ends[0]..ends[1]])
    }
}

/// So many default items. Every thread clears its share, since fresh memory costs most when it is first written.
pub fn blank<T: Default + Send>(items: usize) -> Vec<T> {
    (0..items).into_par_iter().map(|_| T::default()).collect()
}

/// Which of the ranges with these `starts` holds a `position`.
pub fn range_of(starts: &[u32], position: u32) -> usize {
    starts.partition_point(|&start| start <= position) - 1
}

/// Cuts `items` into pieces at `starts`, in which each unit stands for `width` items.
pub fn cut<'a, T>(mut items: &'a mut [T], starts: &[u32], width: usize) -> Vec<&'a mut [T]> {
    let pieces = starts.windows(2).map(|ends| {
        let (piece, rest) = std::mem::take(&mut items).split_at_mut((ends[1] - ends[0]) as usize * width);
        items = rest;
        piece
    });
    pieces.collect()
}
