//! The result files of the MOEA Framework and of Borg: `//key=value` lines, sets that end in `#`,
//! and remarks that count the variables, objectives and constraints in each row.

use crate::layout::Layout;
use crate::split::Row;

/// The text with each property line made a remark.
pub(crate) fn without_properties(text: String) -> String {
    let is_property = |line: &str| line.starts_with("//") && line.contains('=');
    if !text.lines().any(is_property) {
        return text;
    }
    text.lines().flat_map(|line| [if is_property(line) { "#" } else { line }, "\n"]).collect()
}

/// Names the columns `x1`…, `f1`… and `violation1`…, if the remarks count them.
pub(crate) fn name_columns(text: &str, layout: &mut Layout) {
    let count = |key: &str| {
        let remarks = text
            .lines()
            .map_while(|line| line.strip_prefix('#'))
            .filter_map(|line| line.split_once('='));
        remarks
            .filter(|(name, _)| name.trim() == key)
            .find_map(|(_, count)| count.trim().parse::<usize>().ok())
    };
    let (None, Some(objectives)) = (&layout.header, count("Objectives")) else { return };
    let Some(others) = layout.width.checked_sub(objectives) else { return };
    // Variables may be left out, and so may constraints.
    let [variables, constraints] = ["Variables", "Constraints"].map(|key| count(key).unwrap_or(0));
    let shapes = [(variables, constraints), (variables, 0), (0, constraints), (0, 0)];
    let Some((before, after)) =
        shapes.into_iter().find(|(before, after)| before.checked_add(*after) == Some(others))
    else {
        return;
    };
    let kinds = [("x", before), ("f", objectives), ("violation", after)].into_iter();
    let names =
        kinds.flat_map(|(kind, count)| (1..=count).map(move |number| format!("{kind}{number}")));
    layout.header = Some(Row { line: 1, cells: names.collect() });
}
