//! A host, and perhaps a path. Two profiles on one host are spelled much alike, and that is no likeness.

use crate::compare::keys::{Keys, Parts, UNKEYED_SLIPS, from_the_end, hash};
use crate::compare::spellings::Spellings;
use crate::compare::{Comparer, Comparison, HIT, Kin, Level, MISS, Values, Words};

/// By the host first.
pub static WEB_ADDRESS: Comparison = Comparison {
    name: "web_address",
    levels: &["a page within", "one typo", "same host"],
    prepare: |values| Box::new(Addresses::new(values)),
    keys: Keys::Parts(Parts { hashes: host_and_end, second_order: from_the_end, unkeyed: UNKEYED_SLIPS }),
    words: Words::Irrelevant,
    house_style: HIT,
    is_seldom_equal: false,
    kin: Kin::Nothing,
};

fn host(address: &str) -> &str {
    address.split(['/', '?']).next().unwrap_or(address)
}

fn host_and_end(address: &str, length: usize) -> [u64; 2] {
    [hash(host(address)), hash(&address.as_bytes()[address.len().saturating_sub(2 * length)..])]
}

struct Addresses {
    addresses: Vec<Box<str>>,
    spellings: Spellings,
}

impl Addresses {
    fn new(values: &Values) -> Self {
        Self { addresses: values.iter().map(Box::from).collect(), spellings: Spellings::new(values) }
    }
}

impl Comparer for Addresses {
    fn level(&self, x: u32, y: u32) -> Level {
        let [a, b] = [x, y].map(|code| &*self.addresses[code as usize]);
        let is_within =
            |page: &str, site: &str| page.strip_prefix(site).is_some_and(|rest| rest.starts_with(['/', '?']));
        if is_within(a, b) || is_within(b, a) {
            1
        } else if host(a) == host(b) {
            3
        } else {
            self.spellings.within(x, y, 1).map_or(MISS, |_| 2)
        }
    }
}
