//! One line of a table, and what its fields hold.

/// What programs write for a missing number.
const GAPS: [&str; 7] = ["na", "n/a", "#n/a", "null", "none", "?", "-"];

pub struct Row {
    pub line: usize,
    pub fields: Vec<String>,
}

impl Row {
    /// The space tells a remark from a spreadsheet's `#DIV/0!`.
    pub fn is_remark(&self) -> bool {
        self.fields[0].split(' ').next() == Some("#")
    }
}

pub fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").replace('−', "-").parse().ok()
}

pub fn is_missing(field: &str) -> bool {
    GAPS.contains(&field.to_lowercase().as_str()) || field.starts_with('#') && field.ends_with(['!', '?'])
}
