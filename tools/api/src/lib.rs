//! Compile F-smooth source and call it.
