//! Whose value a field holds. A column's role decides that, and the default model takes its priors from it.

use serde::Deserialize;

/// Whose value a field holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    /// A person's own, and enough to tell relatives apart: a given name or a birth date.
    Identity,
    /// A person's own, but not enough for that: a sex or an id.
    Individual,
    /// A family's: its name.
    Family,
    /// A home's: any part of an address.
    Home,
    /// A person's or a home's: a phone, an email or an employer.
    Contact,
    /// Probably the row's own: the date or the amount of a payment.
    Row,
    /// A thing's name. The two that follow make one document with it.
    #[serde(rename = "name")]
    ThingName,
    /// A thing's code, such as its model number.
    Code,
    /// Any more of a thing's text.
    Detail,
    /// Nothing is known.
    #[default]
    Unknown,
}

impl Scope {
    /// The prior's hits and misses: how often a record holds the true value, and an unrelated one.
    pub fn hits_and_misses(self) -> [f64; 2] {
        match self {
            Self::Identity | Self::Individual => [20.0, 0.2],
            Self::Family | Self::Code | Self::Detail => [20.0, 0.4],
            Self::ThingName => [2.0, 0.2],
            Self::Home | Self::Contact | Self::Unknown => [20.0, 1.0],
            Self::Row => [0.5, 2.0],
        }
    }

    /// The prior chance that two members of a group have one true value because they are members.
    pub fn shared(self) -> f64 {
        match self {
            // Twins, namesakes, and a relative's value entered by mistake.
            Self::Identity | Self::Individual => 0.01,
            Self::Family => 0.7,
            Self::Home => 0.9,
            _ => 0.5,
        }
    }

    /// Whether the field is part of a thing's document, and is not compared by itself.
    pub fn is_text(self) -> bool {
        matches!(self, Self::ThingName | Self::Code | Self::Detail)
    }

    /// Whether the value is likely to be a whole household's.
    pub fn is_household(self) -> bool {
        matches!(self, Self::Family | Self::Home | Self::Contact)
    }

    /// Whether the value is a person's own.
    pub fn is_own(self) -> bool {
        matches!(self, Self::Identity | Self::Individual)
    }
}
