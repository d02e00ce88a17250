//! Tables and numbers for a terminal.

use std::fmt;

/// The side of its column that a cell keeps to.
#[derive(Clone, Copy, Debug)]
pub enum Align {
    /// The cell is padded on the right, as text is.
    Left,
    /// The cell is padded on the left, as numbers are.
    Right,
}

/// A text table of `N` columns with a heading row. `Display` lays it out with [`format_columns`].
#[derive(Debug)]
pub struct Table<const N: usize> {
    aligns: [Align; N],
    rows: Vec<[String; N]>,
}

impl<const N: usize> Table<N> {
    /// An empty table with this heading and alignment for each column.
    pub fn new(columns: [(&str, Align); N]) -> Self {
        Self { aligns: columns.map(|(_, align)| align), rows: vec![columns.map(|(heading, _)| heading.to_owned())] }
    }

    /// Appends a row.
    pub fn push(&mut self, row: [String; N]) {
        self.rows.push(row);
    }
}

impl<const N: usize> fmt::Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format_columns(&self.rows, &self.aligns))
    }
}

/// Lays out rows in columns two spaces apart, a line for each row. Each row must have a cell for each of `aligns`. A
/// column whose cells are all empty is left out.
pub fn format_columns(rows: &[impl AsRef<[String]>], aligns: &[Align]) -> String {
    let width = |column: usize| rows.iter().map(|row| row.as_ref()[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..aligns.len()).map(width).collect();
    let line = |row: &[String]| {
        let cells =
            row.iter().zip(&widths).zip(aligns).filter(|((_, width), _)| **width > 0).map(|((cell, width), align)| {
                match align {
                    Align::Left => format!("{cell:<width$}"),
                    Align::Right => format!("{cell:>width$}"),
                }
            });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(|row| line(row.as_ref())).collect()
}

/// Three digits, in the first of `units` (each a thousand times the last) that keeps the number under 1000.
fn with_three_digits(mut value: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= 999.5 && unit + 1 < units.len() {
        value /= 1000.0;
        unit += 1;
    }
    let decimals = if value == 0.0 { 0 } else { usize::from(value < 99.95) + usize::from(value < 9.995) };
    format!("{value:.decimals$} {}", units[unit])
}

/// Formats a time with about three significant digits and its unit, such as `12.3 ms`.
pub fn human_time(seconds: f64) -> String {
    with_three_digits(seconds * 1e6, &["us", "ms", "s"])
}

/// Formats a bit rate with about three significant digits and its unit, such as `32.0 kb/s`.
pub fn human_rate(bits_per_second: f64) -> String {
    with_three_digits(bits_per_second, &["b/s", "kb/s", "Mb/s", "Gb/s"])
}

/// A number and a noun that agrees with it, such as `2 slots`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_three_digits() {
        assert_eq!([0.0, 0.000_999_9, 0.012_34, 3600.0].map(human_time), ["0 us", "1.00 ms", "12.3 ms", "3600 s"]);
        assert_eq!([32_000.0, 2_345_678.0].map(human_rate), ["32.0 kb/s", "2.35 Mb/s"]);
    }
}
