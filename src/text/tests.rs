use super::codes::conflict;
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
    ];
    for (a, b, expected) in cases {
        for texts in [[a, b], [b, a]] {
            assert_eq!(conflict(texts.map(std::iter::once)), expected, "{texts:?}");
        }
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
fn order_abbreviations_and_optional_words_leave_the_signature() {
    let own = signature("alder finch international limited");
    assert_eq!(own, signature("finch and alder intl"));
    assert_ne!(own, signature("alder international limited"));
    assert_ne!(signature("the company"), signature("limited"));
}
