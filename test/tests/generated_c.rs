//! The C for every case: it draws no warning, calls no allocator, and stays inside the workspace that it reports.

use dsmooth_api::data::{DataType, Elements, Scalar, Signature, Tensor};
use dsmooth_api::{Artifact, Build, Compiler, Cpu, Source, guarded};
use dsmooth_test::Toolchain;
use std::fmt::Write;
use std::path::Path;

const CHECKS: &str = "
    set -e
    strict='-std=c99 -Wall -Wextra -Werror -pedantic'
    gcc $strict -O1 -c cases.c
    if llvm-nm -u cases.o | grep -E 'alloc|free|exit|abort'; then exit 1; fi
    if llvm-nm cases.o | grep -E ' [bBdDC] '; then exit 1; fi
    clang $strict -fsanitize=address,undefined -fno-sanitize-recover=all cases.c driver.c -lm -o driver
    ASAN_OPTIONS=detect_leaks=0 ./driver";

/// One `case` or `fail` line.
struct Case<'a> {
    entry: &'a str,
    arguments: &'a str,
    fails: bool,
}

fn parse(line: &str) -> Option<Case<'_>> {
    let (kind, rest) = line.strip_prefix("// ")?.split_once(' ')?;
    let (entry, rest) = rest.split_once(' ').filter(|_| ["case", "fail"].contains(&kind))?;
    Some(Case { entry, arguments: rest.split_once(" => ")?.0, fails: kind == "fail" })
}

fn c_type(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Double => "double",
        Scalar::Index => "int64_t",
        Scalar::Bool => "bool",
    }
}

/// A leaf as arguments in C.
fn argument(leaf: &Tensor) -> String {
    let double = |x: &f64| format!("{x:?}").replace("NaN", "NAN").replace("inf", "INFINITY");
    let elements: Vec<_> = match &leaf.elements {
        Elements::Double(all) => all.iter().map(double).collect(),
        Elements::Index(all) => all.iter().map(|i| format!("(int64_t){}u", i.cast_unsigned())).collect(),
        Elements::Bool(all) => all.iter().map(bool::to_string).collect(),
    };
    let lengths: String = leaf.shape.iter().map(|length| format!(", {length}")).collect();
    match &elements[..] {
        [one] if leaf.shape.is_empty() => format!("{one}, "),
        [] => format!("NULL{lengths}, "),
        _ => format!("({}[]){{{}}}{lengths}, ", c_type(leaf.elements.view().scalar()), elements.join(", ")),
    }
}

/// A use of the macro in `driver.h`, unless the arguments are generated or are meant not to parse.
fn trial(case: &Case<'_>, symbol: &str, signature: &Signature) -> Option<String> {
    let parameters = DataType::Tuple(signature.parameters.iter().map(|it| it.data_type.clone()).collect());
    let arguments: String =
        dsmooth_data::from_json(case.arguments, &parameters).ok()?.iter().map(argument).collect();
    let (mut results, mut first) = (String::new(), 0);
    for leaf in signature.result.leaves() {
        write!(results, "destination(sizeof({}), {first}, {}), ", c_type(leaf.scalar), leaf.rank).ok()?;
        results.extend((first..first + leaf.rank).map(|axis| format!("lengths[{axis}], ")));
        first += leaf.rank;
    }
    Some(format!(
        "TRIAL(\"{symbol}\", {}, {first}, {symbol}_shapes({arguments}lengths, &context), \
         {symbol}_workspace({arguments}&context), {symbol}({arguments}{results}&context));\n",
        case.fails
    ))
}

/// Gives the number of calls tried.
fn check_file(path: &Path) -> usize {
    let (text, source) = (std::fs::read_to_string(path).unwrap_or_default(), Source::read(path).unwrap());
    let signature =
        |entry| guarded(|| Ok(source.module(&[entry])?.function(entry).and_then(|it| it.signature())));
    let mut cases: Vec<_> =
        text.lines().filter_map(parse).filter_map(|it| Some((signature(it.entry).ok()??, it))).collect();
    let (compiler, build) =
        (Compiler::default(), Build { artifact: Artifact::C, cpu: Cpu::portable(), prefix: None });
    let build = |cases: &[(_, Case<'_>)]| {
        compiler.build(&source, &cases.iter().map(|it| it.1.entry).collect::<Vec<_>>(), &build)
    };
    if cases.is_empty() {
        return 0;
    }
    // An entry may be meant to fail as it compiles.
    let built = build(&cases).unwrap_or_else(|_| {
        cases.retain(|case| !case.1.fails || build(std::slice::from_ref(case)).is_ok());
        build(&cases).unwrap()
    });
    let symbol = |entry: &str| &built.symbols.iter().find(|(name, _)| name == entry).unwrap().1;
    let trials: Vec<_> =
        cases.iter().filter_map(|(signature, case)| trial(case, symbol(case.entry), signature)).collect();
    let driver = format!(
        "#include \"cases.h\"\n{}\nint main(void) {{\n{}return 0;\n}}\n",
        include_str!("driver.h"),
        trials.concat()
    );
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in
        [("cases.c", &built.code[..]), ("cases.h", built.header.as_bytes()), ("driver.c", driver.as_bytes())]
    {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let done = Toolchain::built().command("bash").args(["-c", CHECKS]).current_dir(&folder).output().unwrap();
    assert!(
        done.status.success(),
        "{}: {:.3000}",
        path.display(),
        String::from_utf8_lossy(&[done.stdout, done.stderr].concat())
    );
    trials.len()
}

#[test]
fn every_case_is_clean_c() {
    let listed = |folder: &Path| folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    let files =
        listed(&Path::new(env!("CARGO_MANIFEST_DIR")).join("cases")).flat_map(|folder| listed(&folder));
    let tried: usize = files.filter(|file| file.is_file()).map(|file| check_file(&file)).sum();
    assert!(tried > 100, "only {tried} calls were tried");
}
