//! Spelling things in C, so that no text of the user's can end a string or a comment.

use dsmooth_dialects::ir::Type;

const LINE_WIDTH: usize = 110;

pub(super) fn scalar_type(ty: Type) -> &'static str {
    match ty {
        _ if let Some(float) = ty.float() => float.c_name(),
        _ if ty.is_i1() => "bool",
        _ => "int64_t",
    }
}

/// A string literal. A question mark could start a trigraph.
pub(super) fn string(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

/// Text that is safe inside a comment.
pub(super) fn remark(text: &str) -> String {
    text.replace(|letter: char| !(letter.is_alphanumeric() || " '_.,:*<>()-".contains(letter)), "_")
}

/// `start(items)`, on more lines if it is long. `margin` columns come before it.
pub(super) fn listed(start: &str, items: &[String], margin: usize) -> String {
    let mut text = format!("{start}(");
    let mut column = margin + text.len();
    for (position, item) in items.iter().enumerate() {
        if position > 0 && column + item.len() + 4 > LINE_WIDTH {
            column = margin + 8;
            text += &format!(",\n{:column$}", "");
        } else if position > 0 {
            column += 2;
            text += ", ";
        }
        column += item.len();
        text += item;
    }
    text + ")"
}

fn is_in_word(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// Whether the identifier `name` is in `code`.
pub(super) fn mentions(code: &str, name: &str) -> bool {
    code.split(|letter| !is_in_word(letter)).any(|word| word == name)
}

/// The helpers that `code` names before a parenthesis outside its strings, each once, in order.
pub(super) fn calls(code: &str) -> Vec<&str> {
    let (mut names, mut word_start) = (Vec::new(), 0);
    let (mut in_string, mut escaped) = (false, false);
    for (at, letter) in code.char_indices().filter(|&(_, letter)| !is_in_word(letter)) {
        let word = &code[word_start..at];
        if letter == '(' && !in_string && word.starts_with("dsmooth_") && !names.contains(&word) {
            names.push(word);
        }
        escaped &= word.is_empty();
        in_string ^= letter == '"' && !escaped;
        escaped = letter == '\\' && !escaped;
        word_start = at + letter.len_utf8();
    }
    names
}
