//! Whether linear inequalities over the integers contradict each other, by Fourier-Motzkin elimination.
//!
//! A contradiction that it reports is real. It may miss one.

/// The most unknowns of one system.
pub(super) const UNKNOWNS: usize = 15;

/// Past this many inequalities, elimination gives up.
const MOST_ROWS: usize = 64;

/// `row[UNKNOWNS] + Σ row[k] * unknown k >= 0`
pub(super) type Row = [i64; UNKNOWNS + 1];

pub(super) fn contradict(given: &[Row]) -> bool {
    let mut rows = Vec::with_capacity(MOST_ROWS);
    if given.iter().any(|&row| !add(&mut rows, row)) {
        return true;
    }
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    while let Some(unknown) = cheapest_unknown(&rows) {
        lower.clear();
        upper.clear();
        rows.retain(|row| {
            match row[unknown] {
                0 => return true,
                1.. => lower.push(*row),
                _ => upper.push(*row),
            }
            false
        });
        for (low, high) in lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high))) {
            if combine(low, high, unknown).is_some_and(|row| !add(&mut rows, row)) {
                return true;
            }
        }
    }
    false
}

/// The unknown whose elimination makes the fewest new rows.
fn cheapest_unknown(rows: &[Row]) -> Option<usize> {
    let (mut lower, mut upper) = ([0u32; UNKNOWNS], [0u32; UNKNOWNS]);
    for row in rows {
        for k in 0..UNKNOWNS {
            lower[k] += u32::from(row[k] > 0);
            upper[k] += u32::from(row[k] < 0);
        }
    }
    (0..UNKNOWNS).filter(|&k| lower[k] + upper[k] > 0).min_by_key(|&k| lower[k] * upper[k])
}

/// The sum of multiples of the two rows in which `unknown` cancels, unless that overflows.
fn combine(low: &Row, high: &Row, unknown: usize) -> Option<Row> {
    let (a, b) = (high[unknown].checked_neg()?, low[unknown]);
    let mut row = [0; UNKNOWNS + 1];
    for k in 0..=UNKNOWNS {
        row[k] = low[k].checked_mul(a)?.checked_add(high[k].checked_mul(b)?)?;
    }
    Some(row)
}

/// Adds a row, tightened to the integers. False if it cannot hold.
fn add(rows: &mut Vec<Row>, mut row: Row) -> bool {
    let divisor =
        row[..UNKNOWNS].iter().fold(0, |divisor, coefficient| gcd(divisor, coefficient.unsigned_abs()));
    match i64::try_from(divisor) {
        Ok(0) => return row[UNKNOWNS] >= 0,
        Ok(divisor @ 2..) => row = row.map(|entry| entry.div_euclid(divisor)),
        _ => {}
    }
    if let Some(parallel) = rows.iter_mut().find(|known| known[..UNKNOWNS] == row[..UNKNOWNS]) {
        parallel[UNKNOWNS] = parallel[UNKNOWNS].min(row[UNKNOWNS]);
    } else if rows.len() < MOST_ROWS {
        rows.push(row);
    }
    true
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 || a == 1 { a } else { gcd(b, a % b) }
}
