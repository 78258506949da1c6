//! The comparisons. A new one is a file here, and an entry in [`ALL`].

pub mod category;
pub mod date;
pub mod email;
pub mod number;
pub mod person_name;
pub mod point;
pub mod serial;
pub mod string;
pub mod text;
pub mod vector;
pub mod web_address;

use super::Comparison;

/// Every comparison.
pub static ALL: &[&Comparison] = &[
    &category::CATEGORY,
    &date::DATE,
    &email::EMAIL,
    &number::NUMBER,
    &person_name::PERSON_NAME,
    &point::POINT,
    &serial::SERIAL,
    &string::STRING,
    &text::TEXT,
    &vector::VECTOR,
    &web_address::WEB_ADDRESS,
];

/// The comparison of this name.
pub fn named(name: &str) -> Option<&'static Comparison> {
    ALL.iter().copied().find(|comparison| comparison.name == name)
}
