//! Whether the agent's last message asks the user something.

/// A question that the writer goes on to answer is none, unless it has one of these.
const ADDRESSES_READER: [&str; 7] = ["you", "should i", "shall i", "want me", "i can ", "let me know", "which"];
const INVITATIONS: [&str; 3] = ["let me know", "please confirm", "tell me"];

/// Whether `message` closes with a question, perhaps with a list of options or an invitation after it.
pub fn asks_question(message: &str) -> bool {
    let without_code: String = message.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
    let lines_from_end: Vec<&str> = without_code.lines().rev().map(str::trim).filter(|line| !line.is_empty()).collect();
    let mut paragraphs = lines_from_end.iter().copied().filter(|line| !is_list_item(line));
    let closing = paragraphs.next().unwrap_or_default();
    let is_invitation = INVITATIONS.iter().any(|start| closing.to_lowercase().starts_with(start));
    lines_from_end.first().is_some_and(|line| has_question(line))
        || has_question(closing)
        || (is_invitation && paragraphs.next().is_some_and(has_question))
}

fn has_question(line: &str) -> bool {
    if line.trim_end_matches(['*', '_', ')', ' ']).ends_with(['?', '？', '؟']) {
        return true;
    }
    let ends_sentence =
        |rest: &str| rest.trim_start_matches(['*', '_', ')']).chars().next().is_none_or(char::is_whitespace);
    let lower = line.to_lowercase();
    ADDRESSES_READER.iter().any(|words| lower.contains(words))
        && line.match_indices('?').any(|(index, _)| ends_sentence(&line[index + 1..]))
}

/// `- a`, `1. a`, `(2) a` or `b) a`.
fn is_list_item(line: &str) -> bool {
    let after_number = line.trim_start_matches(['*', '(']).trim_start_matches(|c: char| c.is_ascii_digit());
    line.starts_with("- ")
        || line.starts_with("* ")
        || after_number.starts_with(['.', ')'])
        || after_number.get(1..3) == Some(") ")
}

#[cfg(test)]
mod tests {
    use super::asks_question;

    #[test]
    fn questions_are_told_from_statements() {
        for question in [
            "Which store?",
            "**Shall I go on?**",
            "Which?\n\n1. Memory\n2. Disk",
            "Keep it? I can do either.",
            "A or B?\n\nLet me know.",
            "どちらですか？",
        ] {
            assert!(asks_question(question), "{question}");
        }
        for statement in [
            "Done.",
            "",
            "Why did it fail? A typo. All fixed.",
            "Why did it fail? A typo.\n\nFixed it.",
            "I used `x?` here.",
            "See https://example.com/a?b=1",
            "```\nok?\n```\nDone.",
        ] {
            assert!(!asks_question(statement), "{statement}");
        }
    }
}
