use super::codes::{conflict, runs_on};
use super::substitution::shared_words;
use super::terms::signature;

#[test]
fn codes_conflict_only_in_one_place() {
    let cases = [
        ("tv th 50pz80u", "tv th50pz80u", false),
        ("tv th 50pz80u", "tv th 50pz85u", true),
        ("flat a 12 mill rd", "flat b 12 mill road", true),
        ("flat a 12 mill rd", "12 mill rd", false),
        ("12 mill rd", "14 mill rd", true),
        ("player 4gb black", "black player 8gb", true),
        ("player 4gb", "player 4 gb", false),
        ("history vol ii", "history volume iii", true),
        ("mouse 910000298", "mouse 910 000298", false),
        ("camera sd990is", "camera sd990isb", false),
        ("10 megapixel camera", "camera with zoom 3x", false),
        ("history vol 03", "history volume 3", false),
        ("2012 alder merlot", "alder merlot 2013 750ml", true),
        ("flat 1 2 mill rd", "flat 2 1 mill rd", true),
        ("flat 1 2 mill rd", "2 mill road flat 1", false),
        ("flat 2 2 mill rd", "flat 4 2 mill rd", true),
        ("flat 1 2 mill rd", "flat 2 3 mill rd", true),
        ("1 mill st apt 2", "1 mill st 3", true),
        ("flat a block b", "block a flat b", true),
        ("flat a block b", "block b flat a", false),
        ("panel 2 x 4 in", "panel 4x2", true),
        ("panel 2 x 4 in", "panel 2x4", false),
        ("cable 1 m 2 pack", "2m cable 1 pack", true),
        ("cable 1 m 2 pack", "1m cable 2 pack", false),
        ("plate with 4 nl2mp sockets", "plate with 2 nl2mp sockets", true),
        ("flat 2 4 mill rd", "2 mill rd", true),
        ("flat 2 4 mill rd", "4 mill rd", false),
        ("flat 3 32 mill rd", "32 mill rd apt 1", true),
        ("12a mill rd", "12 mill rd", true),
        ("12a mill rd", "12 a mill rd", false),
        ("tv 46 lcd", "tv ln52a650 46 lcd", false),
    ];
    for (a, b, expected) in cases {
        for texts in [[a, b], [b, a]] {
            assert_eq!(conflict(texts.map(std::iter::once)), expected, "{texts:?}");
        }
    }
}

#[test]
fn a_conflict_is_symmetric_and_no_text_conflicts_with_itself() {
    const WORDS: [&str; 5] = ["1", "2", "2a", "m", "pack"];
    let texts: Vec<String> =
        (0..625).map(|at| [1, 5, 25, 125].map(|step| WORDS[at / step % 5]).join(" ")).collect();
    let conflicts = |a: &str, b: &str| conflict([a, b].map(std::iter::once));
    for (at, a) in texts.iter().enumerate() {
        assert!(!conflicts(a, a), "{a}");
        assert!(texts[..at].iter().all(|b| conflicts(a, b) == conflicts(b, a)), "{a}");
    }
}

#[test]
fn a_word_is_replaced_only_if_it_is_not_dropped_joined_shortened_or_mistyped() {
    assert_eq!(shared_words(["kestrel foods ltd", "kestrel motors inc"]), Some(vec!["kestrel"]));
    for other in ["kestrel", "kestrel foods gmbh", "kestrelfoods", "kestrel fds", "kestral foods group"] {
        assert_eq!(shared_words(["kestrel foods ltd", other]), None, "{other}");
    }
}

#[test]
fn a_word_that_both_names_have_stands_in_for_no_other() {
    assert_eq!(shared_words(["p card purple", "p card blue"]), Some(vec!["p", "card"]));
    assert_eq!(shared_words(["wired mouse red", "wired mouse blue"]), Some(vec!["wired", "mouse"]));
}

#[test]
fn a_code_runs_on_unless_it_is_only_joined_or_added() {
    assert!(runs_on(["speaker ap640", "speaker ap640t"]) && runs_on(["12a mill rd", "12 mill rd"]));
    assert!(!runs_on(["card 4 gb", "card 4gb"]) && !runs_on(["labels 5029", "labels 5029 5029b"]));
}

#[test]
fn order_abbreviations_and_optional_words_leave_the_signature() {
    let own = signature("alder finch international limited");
    assert_eq!(own, signature("finch and alder intl"));
    assert_ne!(own, signature("alder international limited"));
    assert_ne!(signature("the company"), signature("limited"));
}
