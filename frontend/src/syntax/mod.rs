//! Text to syntax tree.

mod applications;
pub(crate) mod ast;
mod expressions;
mod indent;
mod layout;
mod lexer;
mod offside;
mod parser;
mod patterns;

pub(crate) use expressions::{PREFIX, precedence};
pub(crate) use lexer::{continues_name, is_name};
pub(crate) use parser::{parse, parse_type};
