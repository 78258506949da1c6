//! A value's words, with the common abbreviations in one spelling.

/// Only about this many bytes of a value count.
const LONGEST: usize = 1000;

/// As much of a value as counts.
pub fn start(value: &str) -> &str {
    (LONGEST..value.len()).find_map(|end| value.get(..end)).unwrap_or(value)
}

/// The words of a value, as far as they count.
pub fn words(value: &str) -> impl Iterator<Item = &str> + Clone {
    start(value)
        .split(|c: char| c.is_whitespace() || c.is_ascii_punctuation())
        .filter(|word| !word.is_empty())
        .map(short)
}

/// Whether a character is of a script that puts no spaces between its words: Chinese, Japanese, Thai and the like.
fn is_unspaced(character: char) -> bool {
    matches!(character, '\u{0e00}'..='\u{0eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' | '\u{3007}' | '\u{3040}'..='\u{9fff}')
}

/// The words of a value. In a script without spaces, its characters stand in for them, with numerals as digits.
pub fn words_or_characters(value: &str) -> impl Iterator<Item = &str> {
    const NUMERALS: [&str; 10] = ["〇", "一", "二", "三", "四", "五", "六", "七", "八", "九"];
    words(value).flat_map(|word| {
        let is_cut = !word.is_ascii() && word.chars().any(is_unspaced);
        word.split_inclusive(move |_| is_cut).map(move |piece| {
            let digit = NUMERALS.iter().position(|&numeral| is_cut && numeral == piece);
            digit.map_or(piece, |digit| &"0123456789"[digit..=digit])
        })
    })
}

/// A word's usual abbreviation, or else the word.
#[inline]
fn short(word: &str) -> &str {
    match word {
        "limited" | "limitada" => "ltd",
        "incorporated" => "inc",
        "corporation" => "corp",
        "company" | "compagnie" | "compania" | "cie" | "cia" => "co",
        "aktiengesellschaft" => "ag",
        "brothers" => "bros",
        "international" => "intl",
        "manufacturing" => "mfg",
        "department" => "dept",
        "centre" | "ctr" => "center",
        "street" | "saint" => "st",
        "strasse" => "str",
        "road" => "rd",
        "avenue" | "avenida" | "avda" | "av" => "ave",
        "boulevard" | "bd" => "blvd",
        "drive" => "dr",
        "lane" => "ln",
        "court" => "ct",
        "place" => "pl",
        "square" => "sq",
        "highway" => "hwy",
        "parkway" => "pkwy",
        "apartment" | "flat" | "unit" | "suite" | "ste" => "apt",
        "north" => "n",
        "south" => "s",
        "east" => "e",
        "west" => "w",
        "volume" => "vol",
        "part" => "pt",
        "number" | "nr" => "no",
        _ => word,
    }
}

/// Whether people often leave a word out: a legal form, a type of street or of dwelling, or "and".
pub fn is_optional(word: &str) -> bool {
    const OPTIONAL: [&str; 37] = [
        "ltd", "inc", "corp", "co", "llc", "llp", "plc", "pty", "gmbh", "ag", "kg", "sa", "sarl", "sas",
        "srl", "spa", "sl", "lda", "ltda", "bv", "nv", "st", "str", "rd", "ave", "blvd", "dr", "ln", "ct",
        "pl", "sq", "hwy", "pkwy", "apt", "and", "the", "und",
    ];
    word.len() <= 4 && OPTIONAL.contains(&word)
}

/// Whether the shorter of two words starts as the longer does, and has only letters of it, in their order.
pub fn abbreviates(a: &str, b: &str) -> bool {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let mut letters = long.chars();
    short.chars().next() == long.chars().next()
        && short.chars().all(|letter| letters.any(|other| other == letter))
}

/// A word's runs of digits, without leading zeros, and of other characters.
pub fn runs(word: &str) -> impl Iterator<Item = &[u8]> + Clone {
    let runs = word.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| &run[run[..run.len() - 1].iter().take_while(|&&byte| byte == b'0').count()..])
}
