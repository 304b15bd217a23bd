//! Tables and sizes, for people.

pub fn table<const N: usize>(head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    columns(&std::iter::once(head.map(String::from)).chain(rows).map(Vec::from).collect::<Vec<_>>())
}

/// Two spaces apart, with no line break at the end. The first row has every column.
pub fn columns(rows: &[Vec<String>]) -> String {
    let length = |cell: &String| cell.chars().count();
    let width = |column| rows.iter().filter_map(|row| row.get(column)).map(length).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        // `format!` panics at a width above 65535.
        let padded = |(cell, width): (&String, &usize)| cell.clone() + &" ".repeat(width - length(cell) + 2);
        row.iter().zip(&widths).map(padded).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// In the units that flags take.
pub fn size(bytes: u64) -> String {
    let units = [("Ti", 40), ("Gi", 30), ("Mi", 20), ("Ki", 10)];
    match units.into_iter().find(|&(_, bits)| bytes >> bits > 0) {
        Some((unit, bits)) => format!("{:.1}{unit}", bytes as f64 / (1u64 << bits) as f64),
        None => format!("{bytes}B"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up() {
        let rows = [["orders".into(), size(1536)], ["é".into(), size(1023)], ["none".into(), String::new()]];
        assert_eq!(table(["NAME", "BYTES"], rows), "NAME    BYTES\norders  1.5Ki\né       1023B\nnone");
    }
}
