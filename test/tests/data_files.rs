//! Arguments and results as JSON, NumPy and CSV files.

use dsmooth_data::{from_json, load, save, to_json};
use dsmooth_dialects::data::{DataType, Elements, Scalar, Tensor};
use proptest::prelude::*;

const DOUBLE: DataType = DataType::Scalar(Scalar::Double);
const INDEX: DataType = DataType::Scalar(Scalar::Index);
const BOOL: DataType = DataType::Scalar(Scalar::Bool);

fn array(element: DataType) -> DataType {
    DataType::Array(Box::new(element))
}

fn vector() -> DataType {
    array(DOUBLE)
}

fn matrix() -> DataType {
    array(vector())
}

/// The value in a file as JSON, or the error.
fn read(name: &str, bytes: impl AsRef<[u8]>, data_type: &DataType) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    load(&path, data_type).map_or_else(|error| error.to_string(), |it| to_json(data_type, &it.leaves))
}

#[track_caller]
fn assert_starts(found: String, expected: &str) {
    assert!(found.starts_with(expected), "expected `{expected}...`, found `{found}`");
}

fn npy(descr: &str, is_fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {is_fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn json_keeps_every_kind_of_value() {
    let data_type =
        DataType::Tuple(vec![vector(), array(DataType::Tuple(vec![INDEX, array(BOOL)])), matrix()]);
    let text = "[[NaN, -Infinity, -0.0, 5e-324], [[9223372036854775807, [true]], [-9007199254740993, [false]]], [[], []]]";
    assert_eq!(read("a.json", text, &data_type), text);
}

#[test]
fn json_errors_have_their_position() {
    let pair = DataType::Tuple(vec![DOUBLE, DOUBLE]);
    for (text, data_type, expected) in [
        ("[[1, 2],\n [3]]", matrix(), "line 2, column 2: ragged array: this row has length 1, the first 2"),
        ("[[], [3]]", matrix(), "line 1, column 6: ragged array"),
        ("[1, 2]", matrix(), "line 1, column 2: expected a list for Vector, found 1"),
        ("[1, null]", vector(), "line 1, column 5: expected a number, found null"),
        ("[1, 2] [3]", vector(), "line 1, column 8: the text goes on"),
        ("[1, 2", vector(), "line 1, column 1: the text ends inside the array"),
        ("2.5", INDEX, "line 1, column 1: expected a 64-bit integer, found 2.5"),
        ("9223372036854775808", INDEX, "line 1, column 1: expected a 64-bit integer"),
        ("[1]", pair.clone(), "line 1, column 1: expected 2 items for Double * Double, found 1"),
        ("[1, 2, 3]", pair, "line 1, column 1: expected 2 items for Double * Double, found more"),
        (&"[".repeat(1_000_000), vector(), "line 1, column 2: expected a number, found a list"),
    ] {
        assert_starts(read("a.json", text, &data_type), expected);
    }
}

#[test]
fn csv_is_read_however_it_was_saved() {
    let utf16: Vec<_> =
        "\u{feff}a\tb\r\n1.5\t2\r\n-3\t4\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        &b"1.5,2\n-3,4"[..],
        b"\xef\xbb\xbf1.5,2\r\n-3,4\r\n",
        b"Run 7; all points\n\nx,y\n1.5, 2\n\n-3, 4\n,\n",
        b"x;Gr\xf6\xdfe\n1,5;2\n-3;4\n",
        b"sep=;\n1,5;2;\n-3;4;\n",
        b"\"x\",\"y, in m\"\n\"1,5\", \"2\"\n\"-3\",\"4\"\n",
        b"# 2 points\n 1.5e0   2\n-3 4\n",
        b"1.5,2\r-3,4\r",
        &utf16,
    ] {
        assert_eq!(read("a.csv", bytes, &matrix()), "[[1.5, 2.0], [-3.0, 4.0]]", "{}", bytes.escape_ascii());
    }
    for text in ["1,2,3", "1\n2\n3\n", "x\n1\n2\n3", "a;b;c\n1,0;2;3"] {
        assert_eq!(read("a.csv", text, &vector()), "[1.0, 2.0, 3.0]");
    }
    assert_eq!(read("a.csv", "i,x\n1,2\n", &array(DataType::Tuple(vec![INDEX, DOUBLE]))), "[[1, 2.0]]");
}

#[test]
fn doubtful_csv_is_refused_with_its_position() {
    for (text, data_type, expected) in [
        ("1,2\n\n3,\n", matrix(), "line 3, column 2: the cell is empty"),
        ("x,y\n1,2\n3\n", matrix(), "line 3, column 2: ragged row"),
        ("1,2\n3,4,5\n", matrix(), "line 2, column 3: ragged row"),
        ("1,2\n3,four\n", matrix(), "line 2, column 2: `four` is not a number"),
        ("x,2\n3,4\n", matrix(), "line 1, column 1: `x` is not a number"),
        (",a\n0,2.5\n", matrix(), "line 1, column 1: this column has no name"),
        ("a,b\n1,5,2,5\n", matrix(), "line 2, column 3: the header on line 1 has 2 cells"),
        ("1,234\t5\n", matrix(), "line 1, column 1: the comma in `1,234` could mark"),
        ("1.234;5\n", matrix(), "line 1, column 1: among semicolons, the point"),
        ("1.5;2,5\n", matrix(), "line 1, column 2: `2,5` has a comma"),
        ("1,5\n2,5\n", vector(), "line 2, column 2: a Vector needs one row or one column"),
        ("NA\n1\n", vector(), "line 1, column 1: `NA` is not a number"),
        ("1\n\"\"\n2\n", vector(), "line 2, column 1: the cell is empty"),
        ("value\n\"\"\n2\n", vector(), "line 2, column 1: the cell is empty"),
        ("x,y\n", matrix(), "the file holds no numbers"),
    ] {
        assert_starts(read("a.csv", text, &data_type), expected);
    }
}

#[test]
fn npy_is_read_in_either_order_and_endianness() {
    let (rows, columns) = ([1i16, 2, 3, 4, 5, -6], [1i16, 4, 2, 5, 3, -6]);
    for (descr, is_fortran, data) in [
        ("<f8", "False", rows.map(|it| f64::from(it).to_le_bytes()).concat()),
        (">f8", "True", columns.map(|it| f64::from(it).to_be_bytes()).concat()),
        (">f4", "False", rows.map(|it| f32::from(it).to_be_bytes()).concat()),
        ("<i2", "True", columns.map(i16::to_le_bytes).concat()),
    ] {
        let bytes = npy(descr, is_fortran, "(2, 3)", &data);
        assert_eq!(read("a.npy", bytes, &matrix()), "[[1.0, 2.0, 3.0], [4.0, 5.0, -6.0]]");
    }
    let cube = npy("|u1", "True", "(2, 1, 3)", &[1, 4, 2, 5, 3, 6]);
    assert_eq!(read("a.npy", cube, &array(array(array(INDEX)))), "[[[1, 2, 3]], [[4, 5, 6]]]");
}

#[test]
fn bad_npy_is_refused() {
    for (bytes, expected) in [
        (npy("<f8", "False", "(3,)", &[0; 16]), "16 bytes of data do not match"),
        (npy("<f8", "False", "(4294967296, 4294967296)", &[]), "0 bytes of data do not match"),
        (npy("<f8", "False", "(1, 2)", &[0; 16]), "an array of shape [1, 2] cannot be read as Vector"),
        (npy("<c16", "False", "(1,)", &[0; 16]), "elements of type '<c16' cannot be read"),
        (b"1,2,3".to_vec(), "not a .npy file"),
    ] {
        assert_starts(read("a.npy", bytes, &vector()), expected);
    }
}

#[test]
fn a_refused_output_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let (path, data_type) = (folder.path().join("a.npy"), DataType::Tuple(vec![DOUBLE, vector()]));
    std::fs::write(&path, "old").unwrap();
    let error = save(&path, &data_type, &from_json("[1, [2]]", &data_type).unwrap()).unwrap_err();
    assert_starts(error.to_string(), "the parts of this Double * Vector differ in shape");
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), cases: 64, ..Default::default() })]

    #[test]
    fn doubles_round_trip_through_every_format(pairs in prop::collection::vec(prop::array::uniform2(prop::num::f64::ANY), 1..6)) {
        let leaf = |at: usize| Tensor { shape: vec![pairs.len()], elements: Elements::Double(pairs.iter().map(|it| it[at]).collect()) };
        let (leaves, data_type) = ([leaf(0), leaf(1)], array(DataType::Tuple(vec![DOUBLE, DOUBLE])));
        let folder = tempfile::tempdir()?;
        for path in ["a.json", "a.npy", "a.csv"].map(|name| folder.path().join(name)) {
            save(&path, &data_type, &leaves)?;
            // Debug tells apart the zeros, and not the NaNs.
            prop_assert_eq!(format!("{:?}", load(&path, &data_type)?.leaves), format!("{leaves:?}"));
        }
    }
}
