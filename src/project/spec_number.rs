//! The number of a spec, as its id, its folder or a branch spells it.

const DATE_DIGITS: usize = "YYYYMMDD".len();
const TIME_DIGITS: usize = "HHMMSS".len();

/// The number in `SPEC-012`, `012-name` or `20260302-140509-name`.
pub fn number_of(name: &str) -> Option<&str> {
    let name = match name.split_at_checked("spec".len()) {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case("spec") => rest.trim_start_matches(['-', '_', ' ']),
        _ => name,
    };
    let digits = leading_digits(name);
    let is_timestamp =
        digits == DATE_DIGITS && name.get(DATE_DIGITS + 1..).is_some_and(|time| leading_digits(time) == TIME_DIGITS);
    let length = if is_timestamp { DATE_DIGITS + 1 + TIME_DIGITS } else { digits };
    let (number, rest) = name.split_at(length);
    let is_part_of_word = rest.starts_with(|c: char| c.is_alphanumeric() || c == '.');
    (!number.is_empty() && !is_part_of_word).then_some(number)
}

pub fn same_number(a: &str, b: &str) -> bool {
    match (number_of(a), number_of(b)) {
        (Some(a), Some(b)) => a.trim_start_matches('0') == b.trim_start_matches('0'),
        _ => false,
    }
}

/// `branch` split before each of its words that starts with a digit.
pub fn splits_before_numbers(branch: &str) -> Vec<(&str, &str)> {
    let later_words = branch.match_indices(['/', '-', '_']).map(|(separator, _)| separator + 1);
    let word_starts = std::iter::once(0).chain(later_words);
    word_starts.map(|start| branch.split_at(start)).filter(|(_, rest)| leading_digits(rest) > 0).collect()
}

/// Whether the number that starts `rest`, after `before` in a branch's name, is a spec's.
/// `fix/12-typo` and `JIRA-123` carry a ticket's number.
pub fn is_spec_number(before: &str, rest: &str) -> bool {
    let last_segment = before.rsplit('/').next().unwrap_or_default();
    match last_segment.trim_end_matches(['-', '_']).to_ascii_lowercase().as_str() {
        "spec" => true,
        "" | "feat" | "feature" => leading_digits(rest) >= 3,
        _ => false,
    }
}

fn leading_digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}
