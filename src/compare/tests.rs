use super::kinds::named;
use super::*;
use crate::support::error::Interrupt;

fn similarity(kind: &str, variants: Variants, values: &[&str]) -> (Values, NearMisses) {
    let mut field = Values::new(named(kind).unwrap(), values.join("\n"), vec![3; values.len()]).unwrap();
    field.variants = variants;
    let near = NearMisses::new(&field).unwrap();
    near.count_strangers(&field, &Interrupt::default());
    (field, near)
}

/// Each case is a value and the name of its level from the first value.
fn check(kind: &'static str, first: &str, cases: &[(&str, &str)], others: &[&str]) {
    check_with(kind, Variants::None, first, cases, others);
}

fn check_with(kind: &'static str, variants: Variants, first: &str, cases: &[(&str, &str)], others: &[&str]) {
    let values: Vec<_> =
        [first].into_iter().chain(cases.iter().map(|c| c.0)).chain(others.to_vec()).collect();
    let (field, similarity) = similarity(kind, variants, &values);
    let comparer = (field.comparison.prepare)(&field);
    for (code, (value, expected)) in (1..).zip(cases) {
        assert_eq!(field.level_name(similarity.level(0, code)), Some(*expected), "{value}");
        assert_eq!(comparer.level(code, 0), comparer.level(0, code), "{value}");
    }
}

#[test]
fn strings_count_transpositions_and_characters() {
    let cases =
        [("margraet", "one typo"), ("mrgarett", "two typos"), ("m.", "shortened"), ("joseph", "miss")];
    check("string", "margaret", &cases, &[]);
    check(
        "string",
        "наталья",
        &[("наталия", "one typo"), ("ноталия", "two typos"), ("нарцыья", "similar")],
        &[],
    );
}

#[test]
fn text_may_be_reordered_abbreviated_or_cut() {
    let cases = [
        ("company widget acme the", "same words"),
        ("the acme widget co", "same words"),
        ("acme", "some words dropped"),
        ("the zenith company", "miss"),
    ];
    let others = ["the first company", "the second company", "the third company", "the last company"];
    check("text", "the acme widget company", &cases, &others);
}

#[test]
fn long_text_agrees_whatever_its_wording() {
    let cases = [("a short history of the salt trade", "hit"), ("notes on the care of bees", "miss")];
    check("text", "salt trade the a short history of", &cases, &["the rivers of the far north"]);
}

#[test]
fn dates_slip_by_a_digit_a_swap_or_some_days() {
    let cases = [
        ("1984-03-17", "one digit"),
        ("1984-07-03", "day and month swapped"),
        ("1984-02-28", "within a month"),
        ("1979-03-07", "one part"),
        ("1984-33-07", "one digit"),
        ("1961-11-25", "miss"),
        ("unknown", "miss"),
    ];
    check("date", "1984-03-07", &cases, &[]);
}

#[test]
fn numbers_are_near_by_size_or_by_digits() {
    let years: Vec<String> = (1900..1960).chain(1980..2000).map(|year| year.to_string()).collect();
    let cases =
        [("1970", "next"), ("1869", "one digit"), ("1972", "nearby"), ("2013", "miss"), ("n/a", "miss")];
    check("number", "1969", &cases, &years.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn stranger_chances_are_exact_for_few_values() {
    let (_, similarity) = similarity("string", Variants::None, &["anna", "anne", "hanna", "zoltan"]);
    assert_eq!(similarity.strangers().chance(0, 1), 0.5);
    assert_eq!(similarity.strangers().chance(3, 1), 0.0);
}

#[test]
fn levels_need_no_count_of_strangers() {
    let (field, counted) = similarity("string", Variants::None, &["anna", "anne", "hanna", "zoltan"]);
    let uncounted = NearMisses::new(&field).unwrap();
    let levels = |near: &NearMisses| [1, 2, 3].map(|other| near.level(0, other));
    assert_eq!(levels(&uncounted), [1, 1, MISS]);
    assert_eq!(levels(&uncounted.excerpt(&field, &[0, 1, 2, 3])), levels(&counted));
}

fn nicknames() -> Variants {
    Variants::Words(vec![("robert".into(), "bob".into()), ("margaret".into(), "peggy".into())].into())
}

#[test]
fn a_nickname_is_a_variant_of_its_own_name_alone() {
    let cases = [("bob", "variant"), ("peggy", "miss"), ("roberta", "one typo"), ("r", "shortened")];
    check_with("string", nicknames(), "robert", &cases, &["margaret"]);
    check_with("category", nicknames(), "robert", &cases[..2], &["margaret"]);
}

#[test]
fn whole_names_are_compared_word_by_word() {
    let cases = [
        ("quill robert james", "same words"),
        ("robert james quil", "same words"),
        ("robbert jaems quill", "typos"),
        ("r j quill", "shortened"),
        ("robert quill", "shortened"),
        ("bob quill", "variant"),
        ("robert henry quill", "some words differ"),
        ("susan quill", "miss"),
        ("robert pryce", "miss"),
        ("r j pryce", "miss"),
    ];
    check_with("person_name", nicknames(), "robert james quill", &cases, &[]);
    check(
        "person_name",
        "robert quill",
        &[("robert quill jr", "some words differ"), ("quill", "some words differ")],
        &[],
    );
}

#[test]
fn a_year_or_its_first_day_stands_for_any_date_in_it() {
    let cases = [
        ("1984", "same year"),
        ("1984-03", "same year"),
        ("1984-01-01", "same year"),
        ("1984-04", "miss"),
        ("1985", "one part"),
        ("1990", "miss"),
        ("1984-11-25", "miss"),
    ];
    check_with("date", Variants::Years, "1984-03-27", &cases, &[]);
    check("date", "1984-03-27", &[("1984", "miss"), ("1984-01-01", "miss")], &[]);
}

#[test]
fn lists_are_alike_by_their_members() {
    let cases = [
        ("555123", "shared member"),
        ("555123|777000", "shared member"),
        ("555124|999000", "one typo"),
        ("421800|313000", "miss"),
    ];
    check_with("string", Variants::Members([].into()), "555123|666999", &cases, &[]);
    check_with("string", Variants::Members([].into()), "555123", &[("555124", "one typo")], &[]);
}

#[test]
fn any_alias_is_compared_as_a_name_and_is_found() {
    let cases = [("rui melo", "shared member"), ("melo rui", "same words"), ("ana melo", "miss")];
    check_with("person_name", Variants::Members([].into()), "ana lima|rui melo", &cases, &[]);
    let names = ["ana lima|rui melo", "eva roth", "rui meloo", "ana melo"];
    let (_, near) = similarity("person_name", Variants::Members([].into()), &names);
    assert_eq!(near.nearest(0).collect::<Vec<_>>(), [2]);
    assert_eq!(near.nearest_to("rui melo")[0], 0);
}

#[test]
fn the_next_number_is_no_typo() {
    let cases = [
        ("k4821997", "next in turn"),
        ("k4822003", "next in turn"),
        ("k4921996", "one typo"),
        ("k7730121", "miss"),
    ];
    check(
        "serial",
        "k4821996",
        &cases,
        &["k5550010", "k5550011", "k5550012", "k5550013", "k5550014", "k5550015"],
    );
    check("serial", "k4821996", &[("k4821997", "one typo")], &["k7730121", "k1093755", "k6604218"]);
}

#[test]
fn two_profiles_share_only_their_host() {
    let cases = [
        ("a.example/ann/about", "a page within"),
        ("a.example/anna", "same host"),
        ("b.example/ann", "one typo"),
        ("other.example", "miss"),
    ];
    check("web_address", "a.example/ann", &cases, &[]);
}

#[test]
fn points_are_near_by_distance() {
    let cases = [
        ("60.0001 10.0", "within 25 m"),
        ("60.0 10.0016", "within 100 m"),
        ("60.003 10.0", "within 500 m"),
        ("60.02 10.02", "within 5 km"),
        ("60.0 11.0", "miss"),
    ];
    check("point", "60.0 10.0", &cases, &[]);
    check("point", "-17.0 179.9999", &[("-17.0 -179.9999", "within 25 m")], &[]);
}
