//! CSV as people and spreadsheets save it.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::row::{Row, is_missing, number};
use super::{Cloud, quirks};

const MASS_NAMES: [&str; 4] = ["mass", "masses", "weight", "weights"];
/// These are the masses too, unless another column is called so.
const COUNT_NAMES: &str = "count counts cnt frequency frequencies freq freqs probability probabilities prob probs proba pmf \
    density densities wt wts wgt occurrences multiplicity proportion proportions";
/// And these beside x and y alone.
const SHORT_COUNT_NAMES: &str = "n m p f w num";
/// Of the row numbers that pandas and R write.
const INDEX_NAMES: [&str; 4] = ["", "unnamed", "index", "id"];

/// Which field is what.
struct Columns {
    coordinates: Vec<usize>,
    names: Vec<String>,
    mass: Option<usize>,
}

pub fn read(bytes: &[u8]) -> Result<Cloud, String> {
    let text = decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let ((mut rows, separator), mut notes) = (split(&text)?, Vec::new());
    quirks::undo(&mut rows, separator, &mut notes);
    let is_data = |row: &Row| row.fields.iter().all(|field| number(field).is_some());
    let Some(start) = rows.iter().position(is_data) else {
        let complaint = rows.last().and_then(|row| values(row, row, &mut None).err());
        return Err(complaint.unwrap_or_else(|| "the file is empty; give one point per line".into()));
    };
    let (preamble, data) = rows.split_at(start);
    let columns = columns(preamble, data, &mut notes)?;

    let mut cloud = Cloud {
        dimension: columns.coordinates.len(),
        names: columns.names,
        points: Vec::new(),
        masses: Vec::new(),
        notes,
    };
    let mut decimal_mark = None;
    for row in data.iter().filter(|row| !row.is_remark()) {
        let values = values(row, &data[0], &mut decimal_mark)?;
        let mass = columns.mass.map_or(1.0, |column| values[column]);
        if mass < 0.0 {
            return Err(format!("line {}: the mass {mass} is negative; use masses ≥ 0", row.line));
        }
        cloud.points.extend(columns.coordinates.iter().map(|&column| values[column]));
        cloud.masses.push(mass);
    }
    Ok(cloud)
}

fn decode(bytes: &[u8]) -> String {
    let encoding = match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    Encoding::decode(encoding, bytes).0.trim_end_matches(['\u{1a}', '\0']).replace('\u{feff}', "")
}

/// The rows that are not blank, without empty columns and trailing empty fields, and their separator.
fn split(text: &str) -> Result<(Vec<Row>, char), String> {
    let numeric: Vec<&str> =
        text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit())).rev().take(100).collect();
    let is_common = |mark: &char| {
        2 * numeric.iter().filter(|line| line.trim_matches(' ').contains(*mark)).count() > numeric.len()
    };
    // The comma comes late, since beside another separator it is a decimal mark.
    let separator = [';', '\t', '|', ',', ' '].into_iter().find(is_common).unwrap_or(',');
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator as u8)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|cause| format!("{cause}; save it again as CSV"))?;
        // A record's position is where the one before it ended, before any blank lines.
        let (line, byte) =
            record.position().map_or((1, 0), |position| (position.line() as usize, position.byte() as usize));
        let line = line + text[byte..].bytes().take_while(|&byte| byte == b'\n').count();
        let fields = record.iter().map(|field| field.trim().trim_matches('"').trim());
        let mut fields: Vec<String> =
            fields.filter(|field| separator != ' ' || !["", "#"].contains(field)).map(Into::into).collect();
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        let is_remark = separator == ' ' && !rows.is_empty() && &record[0] == "#";
        if !fields.is_empty() && !is_remark {
            rows.push(Row { line, fields });
        }
    }
    for column in (0..rows.last().map_or(0, |row| row.fields.len())).rev() {
        if rows.iter().all(|row| row.fields.get(column).is_none_or(String::is_empty)) {
            rows.iter_mut()
                .filter(|row| row.fields.len() > column)
                .for_each(|row| drop(row.fields.remove(column)));
        }
    }
    Ok((rows, separator))
}

/// `decimal_mark` remembers the first that was seen, and its line.
fn values(row: &Row, first: &Row, decimal_mark: &mut Option<(char, usize)>) -> Result<Vec<f64>, String> {
    let (line, count, expected) = (row.line, row.fields.len(), first.fields.len());
    let mut value = |field: &String| {
        let value = number(field).filter(|value| value.is_finite());
        let shown: String = field.chars().take(40).flat_map(char::escape_debug).collect();
        let value = value.ok_or(format!(
            "line {line}: '{shown}' is not a finite number; correct it, or remove its line or column"
        ))?;
        match field
            .chars()
            .find(|c| ['.', ','].contains(c))
            .map(|mark| (mark, *decimal_mark.get_or_insert((mark, line))))
        {
            Some((mark, (other, there))) if mark != other => Err(format!(
                "line {line}: '{field}' has '{mark}' where line {there} has '{other}'; use one decimal mark, and none for thousands"
            )),
            _ => Ok(value),
        }
    };
    let values = row.fields.iter().map(&mut value).collect::<Result<_, _>>()?;
    if count != expected {
        return Err(format!(
            "line {line}: {count} value(s), but line {} has {expected}; give all points the same dimension",
            first.line
        ));
    }
    Ok(values)
}

/// Finds the header among the rows before the data. The others are titles.
fn columns(preamble: &[Row], data: &[Row], notes: &mut Vec<String>) -> Result<Columns, String> {
    let (first, width) = (&data[0], data[0].fields.len());
    let word = |field: &String| {
        field
            .to_lowercase()
            .split(|c: char| !c.is_alphanumeric())
            .find(|word| !word.is_empty())
            .unwrap_or("")
            .to_owned()
    };
    let names = |row: &Row| row.fields.iter().map(word).collect::<Vec<_>>();
    let names_mass = |row: &&Row| {
        row.fields.len() > 1 && names(row).iter().any(|name| MASS_NAMES.contains(&name.as_str()))
    };
    let fitting = || preamble.iter().rev().filter(|row| row.fields.len() == width);
    let header = fitting().find(names_mass).or_else(|| fitting().next());
    if let Some(row) = preamble.iter().find(names_mass).filter(|_| header.is_none()) {
        let (named, line) = (row.fields.len(), first.line);
        return Err(format!(
            "line {}: {named} column names, but line {line} has {width} value(s); make them agree",
            row.line
        ));
    }
    for row in preamble.iter().filter(|row| !names_mass(row)) {
        // Numbers among words are a damaged point, which must not pass for a title.
        let numbers = row.fields.iter().filter(|field| number(field).is_some()).count();
        let is_point = numbers > 0 && (row.fields.len() >= width || numbers + 1 >= row.fields.len());
        // So is a number within words, below the names of the columns.
        let has_number =
            row.fields.iter().flat_map(|field| field.split(' ')).any(|word| number(word).is_some());
        let is_below_names = row.fields.len() == width
            && fitting().any(|above| {
                above.line < row.line && !above.fields.concat().contains(|c: char| c.is_ascii_digit())
            });
        if row.fields.iter().all(|field| is_missing(field))
            || (is_point || has_number && is_below_names) && !row.is_remark()
        {
            values(row, first, &mut None)?;
        }
        if header.is_none_or(|header| header.line != row.line) {
            notes.push(format!("took line {} for a title", row.line));
        }
    }

    let Some(header) = header else {
        return Ok(Columns { coordinates: (0..width).collect(), names: Vec::new(), mass: None });
    };
    let names = names(header);
    let (mut masses, mut coordinates): (Vec<_>, Vec<_>) =
        (0..width).partition(|&column| MASS_NAMES.contains(&names[column].as_str()));
    if coordinates.first() == Some(&0) && INDEX_NAMES.contains(&names[0].as_str()) {
        notes.push("took the first column for row numbers".into());
        coordinates.remove(0);
    }
    if masses.is_empty() && coordinates.len() > 1 {
        masses.extend(column_of_counts(header, &names, &coordinates, data));
        coordinates.retain(|column| !masses.contains(column));
        notes.extend(
            masses
                .iter()
                .map(|&column| format!("took the column '{}' for the masses", header.fields[column])),
        );
    }
    let is_axis = |&column: &usize| ["x", "y", "z"].contains(&names[column].as_str());
    for &column in coordinates.iter().filter(|column| coordinates.iter().any(is_axis) && !is_axis(column)) {
        notes.push(format!(
            "took the column '{}' for a coordinate; if it is none, remove it, or call it mass",
            header.fields[column]
        ));
    }
    if masses.len() > 1 || coordinates.is_empty() {
        return Err(format!(
            "line {}: name at least one column of coordinates, and at most one mass or weight",
            header.line
        ));
    }
    if coordinates.iter().all(|&column| ["x", "y", "z"].contains(&names[column].as_str())) {
        coordinates.sort_by_key(|&column| &names[column]);
    }
    let names = coordinates.iter().map(|&column| header.fields[column].to_lowercase()).collect();
    Ok(Columns { coordinates, names, mass: masses.first().copied() })
}

/// The last of these columns that is named as counts or probabilities are, and is never negative.
fn column_of_counts(header: &Row, names: &[String], columns: &[usize], data: &[Row]) -> Option<usize> {
    let is_counts = |&column: &usize| {
        let name = header.fields[column].to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphanumeric());
        let is_beside_axes = columns
            .iter()
            .all(|&other| other == column || ["x", "y", "value"].contains(&names[other].as_str()));
        let is_named_so = words
            .any(|word| COUNT_NAMES.split(' ').chain(MASS_NAMES).any(|known| known == word))
            || is_beside_axes && SHORT_COUNT_NAMES.split(' ').any(|known| known == name);
        is_named_so && data.iter().filter_map(|row| number(row.fields.get(column)?)).all(|value| value >= 0.0)
    };
    columns.iter().copied().rfind(is_counts)
}

/// Numbers are written with all the digits that it takes to read them back exactly.
pub fn encode(names: &[String], values: &[f64]) -> Vec<u8> {
    let digits = |value: &f64| {
        if value.fract() == 0.0 && value.abs() < 1e15 { value.to_string() } else { format!("{value:?}") }
    };
    let lines = values.chunks(names.len()).map(|row| row.iter().map(digits).collect::<Vec<_>>().join(","));
    std::iter::once(names.join(","))
        .chain(lines)
        .flat_map(|line| line.into_bytes().into_iter().chain([b'\n']))
        .collect()
}
