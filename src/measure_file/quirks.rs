//! What pandas, R and spreadsheets add to a table of numbers.

use super::row::{Row, is_missing, number};

/// Labels of rows that sum up the others.
const TOTALS: &str = "total|totals|grand total|subtotal|sum|mean|average|summe|gesamt|gesamtergebnis|mittelwert|somme|moyenne|totale|totaal|suma";
const LABEL_NAMES: [&str; 6] = ["name", "names", "label", "labels", "title", "address"];

/// Leaves a header, if there is one, and rows of plain numbers.
pub fn undo(rows: &mut Vec<Row>, separator: char, notes: &mut Vec<String>) {
    drop_totals(rows, notes);
    close_up_thousands(rows);
    ungroup_thousands(rows, separator, notes);
    name_numbered_columns(rows, notes);
    name_row_numbers(rows);
    drop_text_columns(rows, notes);
}

fn drop_totals(rows: &mut Vec<Row>, notes: &mut Vec<String>) {
    let is_total = |field: &String| {
        TOTALS.split('|').any(|word| field.trim_end_matches([':', ' ']).eq_ignore_ascii_case(word))
    };
    let has_digits = |row: &Row| {
        row.fields.iter().any(|field| field.starts_with(|c: char| c.is_ascii_digit() || "-−+.".contains(c)))
    };
    let is_totals = |row: &Row| has_digits(row) && row.fields.iter().any(is_total);
    // Where many rows say so, it is the name of a kind of point.
    if 2 * rows.iter().filter(|row| is_totals(row)).count()
        >= rows.iter().filter(|row| has_digits(row)).count()
    {
        return;
    }
    let totals = rows.extract_if(.., |row| is_totals(row));
    notes.extend(totals.map(|row| format!("left out line {}, which sums up the others", row.line)));
}

/// Spaces of any width, and Swiss apostrophes, are never a decimal mark.
fn close_up_thousands(rows: &mut [Row]) {
    let is_gap = |c: char| c.is_whitespace() || ['\'', '’'].contains(&c);
    for field in rows.iter_mut().flat_map(|row| &mut row.fields) {
        if is_grouped(&field.replace(',', ".").replace(is_gap, ","), ',') {
            field.retain(|c| !is_gap(c));
        }
    }
}

/// Whether a number has this mark between groups of three digits, and nowhere else.
fn is_grouped(field: &str, mark: char) -> bool {
    let (whole, fraction) = field
        .trim_start_matches(['-', '−', '+'])
        .split_once(if mark == ',' { '.' } else { ',' })
        .unwrap_or((field.trim_start_matches(['-', '−', '+']), ""));
    let groups: Vec<&str> = whole.split(mark).collect();
    let are_digits =
        groups.iter().chain([&fraction]).all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    are_digits
        && groups.len() > 1
        && (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
}

fn ungroup_thousands(rows: &mut [Row], separator: char, notes: &mut Vec<String>) {
    let looks_numeric = |field: &&String| {
        field.contains(|c: char| c.is_ascii_digit())
            && field.chars().all(|c| c.is_ascii_digit() || "+-−.,eE".contains(c))
    };
    for (mark, other) in [(',', '.'), ('.', ',')] {
        let numbers = || rows.iter().flat_map(|row| &row.fields).filter(looks_numeric);
        let Some(example) = numbers().find(|field| field.contains(mark)).cloned() else { continue };
        if !numbers().filter(|field| field.contains(mark)).all(|field| is_grouped(field, mark)) {
            continue;
        }
        let is_sure = numbers().any(|field| {
            field.matches(mark).count() > 1 || field.contains(other) && !is_grouped(field, other)
        });
        // Where commas separate the fields, the settings are English, and where semicolons do, they may be German.
        if is_sure || (mark, separator) == (',', ',') {
            notes.push(format!("took the '{mark}' in {example} for a mark of thousands"));
            let fields = rows.iter_mut().flat_map(|row| &mut row.fields);
            return fields
                .filter(|field| is_grouped(field, mark))
                .for_each(|field| field.retain(|c| c != mark));
        } else if mark == ',' || separator == ';' {
            notes.push(format!("took the '{mark}' in {example} for a decimal mark"));
        }
    }
}

/// pandas calls unnamed columns 0, 1, and so on.
fn name_numbered_columns(rows: &mut [Row], notes: &mut Vec<String>) {
    let [first, rest @ ..] = rows else { return };
    let has_index = first.fields[0].is_empty();
    let names = &mut first.fields[usize::from(has_index)..];
    if rest.is_empty() || !names.iter().enumerate().all(|(index, name)| *name == index.to_string()) {
        return;
    }
    // It writes every float with a point, so a row of bare digits among such is not a point.
    if has_index || rest.iter().flat_map(|row| &row.fields).all(|field| field.contains(['.', ',', 'e'])) {
        names.iter_mut().for_each(|name| name.insert(0, 'x'));
        notes.push(format!("took line {} for the numbers of the columns", first.line));
    } else if names.len() > 1 {
        notes.push(format!("took line {} for a point; remove it if it only numbers the columns", first.line));
    }
}

/// R's `write.table` gives its column of row numbers no name.
fn name_row_numbers(rows: &mut [Row]) {
    if let [header, rest @ ..] = rows
        && !rest.is_empty()
        && header.fields.iter().all(|field| number(field).is_none())
        && (1..).zip(&*rest).all(|(count, row)| {
            row.fields.len() == header.fields.len() + 1 && row.fields[0] == count.to_string()
        })
    {
        header.fields.insert(0, String::new());
    }
}

fn drop_text_columns(rows: &mut [Row], notes: &mut Vec<String>) {
    let Some(width) = rows.last().map(|row| row.fields.len()) else { return };
    // A number with a unit is a mistake to report, but a date is text.
    let is_text = |field: &str| {
        let is_date = field.matches(['-', ':', '/', '.']).count() >= 2;
        number(field).is_none()
            && !is_missing(field)
            && (is_date || field.starts_with(|c: char| c.is_alphabetic() || c == '#'))
    };
    let is_point =
        |row: &&Row| row.fields.len() == width && row.fields.iter().any(|field| number(field).is_some());
    // Some labels may start with a digit, and all of them may under a name that says what they are.
    let holds_text = |&column: &usize| {
        let fields: Vec<&str> = rows.iter().filter(is_point).map(|row| row.fields[column].as_str()).collect();
        let is_named_so = rows.iter().take_while(|row| !is_point(row)).any(|row| {
            row.fields.len() == width && LABEL_NAMES.contains(&row.fields[column].to_lowercase().as_str())
        });
        let is_mostly_text = 2 * fields.iter().filter(|field| is_text(field)).count() >= fields.len();
        // Under such a name, a label may even be a number.
        let words = fields.iter().filter(|field| number(field).is_none()).count();
        is_named_so && words > 0 || is_mostly_text && words == fields.len()
    };
    let texts: Vec<usize> = (0..width).filter(holds_text).collect();
    if texts.len() == width {
        return;
    }
    for row in rows.iter_mut().filter(|row| row.fields.len() == width) {
        texts.iter().rev().for_each(|&column| drop(row.fields.remove(column)));
    }
    notes.extend(texts.iter().map(|column| format!("left out column {}, which holds text", column + 1)));
}
