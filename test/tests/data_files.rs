//! Arguments and results as JSON, NumPy and CSV files.

use dsmooth_data::{Input, from_json, load, save, to_json, try_to_json};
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

/// The notes on a table that is read as a matrix.
fn notes(text: &str) -> String {
    let Ok(Input::Single(table)) = Input::from_stream(text.as_bytes()) else {
        panic!("{text:?} is no table")
    };
    format!("{:?}", table.read(&matrix()).unwrap().notes)
}

#[test]
fn row_labels_are_dropped_with_a_note() {
    for text in [
        // pandas
        ",x,y\n0,1.5,2.0\n1,-3.0,4.0\n",
        ",0,1\n7,1.5,2.0\n3,-3.0,4.0\n",
        ",2020,2021\n0,1.5,2.0\n1,-3.0,4.0\n",
        "\tx\ty\nup\t1.5\t2.0\ndown\t-3.0\t4.0\n",
        ",x,y\n0.25,1.5,2.0\n0.5,-3.0,4.0\n",
        "time,x,y\n2024-01-01 10:00:00,1.5,2.0\n2024-01-01 11:00:00,-3.0,4.0\n",
        "day,0,1\n2024-01-01,1.5,2.0\n2024-01-02,-3.0,4.0\n",
        "name,0,1\nup,1.5,2.0\ndown,-3.0,4.0\n",
        ",,x,y\nup,0,1.5,2.0\nup,1,-3.0,4.0\n",
        ",a,a\n,x,y\n0,1.5,2.0\n1,-3.0,4.0\n",
        ",Unnamed: 0,x,y\n0,0,1.5,2.0\n1,1,-3.0,4.0\n",
        // R
        "\"\",\"V1\",\"V2\"\n\"1\",1.5,2\n\"2\",-3,4\n",
        "\"\";\"5\";\"6\"\n\"1\";1,5;2\n\"2\";-3;4\n",
        "\"V1\" \"V2\"\n\"1\" 1.5 2\n\"2\" -3 4\n",
        "\"V1\" \"V2\"\n\"far left\" 1.5 2\n\"4x4\" -3 4\n",
        "\"5\" \"6\"\n\"1\" 1.5 2\n\"2\" -3 4\n",
        "\"V1\",\"V2\"\n\"1\",1.5,2\n\"2\",-3,4\n",
        "V1\tV2\n8\t1.5\t2\n9\t-3\t4\n",
        "V1 V2\nup 1.5 2\ndown -3 4\n",
        "\"1\" 1.5 2\n\"2\" -3 4\n",
        // A spreadsheet
        "Datum;x;y\r\n31.01.2024;1,5;2\r\n01.02.2024;-3;4\r\n;;\r\n",
    ] {
        assert_eq!(read("a.csv", text, &matrix()), "[[1.5, 2.0], [-3.0, 4.0]]", "{text:?}");
        assert!(notes(text).contains("dropped"), "{text:?}");
    }
    for text in
        [",0\n0,3\n1,4\n", ",a\nx,3\ny,4\n", ",0,1\n0,3,4\n", "\"x\"\n\"1\" 3\n\"2\" 4\n", "\"7\"\n3\n4\n"]
    {
        assert_eq!(read("a.csv", text, &vector()), "[3.0, 4.0]", "{text:?}");
    }
}

#[test]
fn columns_of_data_are_not_taken_for_labels() {
    for text in [
        "\"1.5\",\"2\"\n\"-3\",\"4\"\n",
        "x,y\n\"1,5\",2\n\"-3,0\",4\n",
        "Results\n1.5 2\n-3 4\n",
        "Run 7\n1.5 2\n-3 4\n",
        ",position\nt,x\n1.5,2\n-3,4\n",
        "1.5,2\r\r\n-3,4\r\r\n",
    ] {
        assert_eq!(read("a.csv", text, &matrix()), "[[1.5, 2.0], [-3.0, 4.0]]", "{text:?}");
        assert!(!notes(text).contains("labels"), "{text:?}");
    }
    for (text, expected) in [
        ("share,x\n5%,1\n6%,2\n", "line 2, column 1: `5%` is not a number"),
        ("n,x\n1.234.567,1\n", "line 2, column 1: `1.234.567` is not a number"),
        ("n,x\nNA,1\nNA,2\n", "line 2, column 1: `NA` is not a number"),
        ("n,x\none,1\n2,2\n", "line 2, column 1: `one` is not a number"),
        ("up,1\ndown,2\n", "line 1, column 1: `up` is not a number; row labels"),
        (
            "V1 V2\n1 1.5 2\n2 3 4\n",
            "line 2, column 1: this column has no name on line 1, so it may be row labels",
        ),
        (",a,a\n,0,1\n0,1.5,2.0\n", "line 2, column 1: this row has no label"),
    ] {
        assert_starts(read("a.csv", text, &matrix()), expected);
    }
}

#[test]
fn no_missing_value_is_lost() {
    for (text, expected) in [
        ("x\r\n2.5\r\n\r\n4\r\n", "line 3, column 1: a blank line in a single column may be an empty cell"),
        ("x\r\n\r\n4\r\n", "line 2, column 1: a blank line in a single column"),
        ("x\n2.5\n\"\"\n", "line 3, column 1: the cell is empty"),
        ("x\n#REF!\n4\n", "line 2, column 1: `#REF!` is not a number"),
        ("a,b\n1,2\n,\n3,4\n", "line 3, column 1: every cell of the row is empty"),
        ("a\tb\n1\t2\n\t\n3\t4\n", "line 3, column 1: every cell of the row is empty"),
        ("a,b\n,\n3,4\n", "line 2, column 1: every cell of the row is empty"),
        ("a,b\n3.0,4.5\n,\n", "line 3, column 1: every cell of the row is empty"),
        ("0,1\n3.0,4.5\n,\n", "line 3, column 1: every cell of the row is empty"),
        ("a,b\n1.0,\n2.0,\n", "line 2, column 2: the cell is empty"),
        ("a\tb\n1.0\t\n2.0\t\n", "line 2, column 2: the cell is empty"),
        (",a\n0,1.0\n1,\n", "line 3, column 2: the cell is empty"),
        (",a\nup,\ndown,1.0\n", "line 2, column 2: the cell is empty"),
        ("\"a\"\n\"1\" NA\n\"2\" 4\n", "line 2, column 2: `NA` is not a number; write NaN"),
    ] {
        assert_starts(read("a.csv", text, &matrix()), expected);
    }
}

#[test]
fn what_cannot_be_told_from_data_gets_a_note() {
    for (text, expected) in [
        ("0\n7\n8\n", "may be a header"),
        ("0,1\n7,8\n", "may be a header"),
        ("2020,2021\n7.0,8.5\n", "may be a header"),
        ("step,x\n0,7\n1,8\n2,9\n", "may be row labels"),
        ("id,x\n31,7\n", "may be row labels"),
        ("a b\n31 7 8\n", "may be row labels"),
        ("day,x\n2024-01-01,7\nTotal,7\n", "may sum up the other rows"),
        ("7,\n8,\n", "column 2 is skipped"),
        ("a,b\n7,8\n,\n", "every cell is empty"),
        ("\n7\n8\n", "blank line"),
    ] {
        assert!(notes(text).contains(expected), "{text:?}: {}", notes(text));
    }
    assert_eq!(notes("# a b\n0.0 1.0\n7.0 8.0\n\n"), "[]");
}

#[test]
fn empty_arrays_and_negative_zero_survive_a_table() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    for (text, data_type) in
        [("[]", vector()), ("[]", matrix()), ("[-0.0]", vector()), ("[0, 1]", array(INDEX))]
    {
        save(&path, &data_type, &from_json(text, &data_type).unwrap()).unwrap();
        assert_eq!(to_json(&data_type, &load(&path, &data_type).unwrap().leaves), text);
    }
    assert_eq!(read("a.csv", "-0,0", &vector()), "[-0.0, 0.0]");
    assert_eq!(read("a.csv", "-0", &INDEX), "0");
    assert_starts(read("a.csv", "", &DOUBLE), "the file holds no numbers");
    let error = save(&path, &matrix(), &from_json("[[], []]", &matrix()).unwrap()).unwrap_err();
    assert_starts(error.to_string(), "a table cannot hold 2 empty rows");
}

#[test]
fn too_many_empty_rows_are_not_spelt_out() {
    let leaf = Tensor { shape: vec![1_000_000, 1_000_000, 0], elements: Elements::Double(Vec::new()) };
    let (leaves, pairs) = ([leaf.clone(), leaf], array(array(array(DataType::Tuple(vec![DOUBLE, DOUBLE])))));
    assert!(try_to_json(&pairs, &leaves).unwrap_err().to_string().contains("too many empty rows"));
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.json", "a.npy", "a.csv"] {
        let error = save(&folder.path().join(name), &pairs, &leaves).unwrap_err();
        assert!(error.to_string().contains("too many empty rows"), "{name}");
    }
}

#[test]
fn half_precision_is_read_exactly() {
    let bits = [0x3e00u16, 0xc580, 0x7bff, 0x0400, 0x0001, 0x8000, 0xfc00, 0x7e00];
    let expected = "[1.5, -5.5, 65504.0, 6.103515625e-5, 5.960464477539063e-8, -0.0, -Infinity, NaN]";
    for (descr, data) in [("<f2", bits.map(u16::to_le_bytes)), (">f2", bits.map(u16::to_be_bytes))] {
        assert_eq!(read("a.npy", npy(descr, "False", "(8,)", &data.concat()), &vector()), expected);
    }
}

#[test]
fn damaged_containers_are_refused() {
    let deep = format!("{{\"a\": {}", "[".repeat(1_000_000));
    for (name, bytes, expected) in [
        ("a.csv.gz", &b"\x1f\x8b\x08\x00\x00"[..], "cannot decompress the file"),
        ("a.npz", b"PK\x03\x04", "not a readable .npz file"),
        ("a.json", b"{\"a\": 1, \"a\": 2}", "line 1, column 1: the object has `a` twice"),
        ("a.json", deep.as_bytes(), "line 1, column 107: the value is nested more than 100 deep"),
    ] {
        assert_starts(read(name, bytes, &vector()), expected);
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
        for path in ["a.json", "a.npy", "a.csv", "a.tsv", "a.txt", "a.dat", "a.csv.gz", "a.npy.gz"].map(|name| folder.path().join(name)) {
            save(&path, &data_type, &leaves)?;
            // Debug tells apart the zeros, and not the NaNs.
            prop_assert_eq!(format!("{:?}", load(&path, &data_type)?.leaves), format!("{leaves:?}"));
        }
    }
}
