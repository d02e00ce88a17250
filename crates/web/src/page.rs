//! The page of the live view and of a run's report. It is one HTML file that loads no other.

use crate::traffic::History;

const PAGE: &str = include_str!("../view/page.html");
const STYLE: &str = include_str!("../view/style.css");

macro_rules! modules {
    ($($name:literal),*) => { &[$(include_str!(concat!("../view/", $name, ".js"))),*] };
}

/// The page's scripts, each after those that it imports.
///
/// They are joined into one script. So an import must fit on one line, and no two may declare the same top-level name.
const MODULES: &[&str] = modules![
    "dom",
    "format",
    "theme",
    "rates",
    "charts",
    "flows",
    "slots",
    "schedule",
    "paint",
    "map",
    "dashboard",
    "live",
    "report",
    "main"
];

/// Returns the HTML of the live view, which fetches its data from the server.
pub(crate) fn live_page() -> String {
    page("null", "null")
}

/// Returns the HTML of a finished run's report. `data` is a JSON object with the run's `timeline` and `summary`.
///
/// If the timeline's counters are damaged, the page has no charts.
pub fn report_page(data: &str) -> String {
    let charts = History::from_report(data).map_or_else(|_| "null".to_owned(), |history| history.report_charts());
    page(data, &charts)
}

fn page(data: &str, charts: &str) -> String {
    let lines = MODULES.iter().flat_map(|module| module.lines()).filter(|line| !line.starts_with("import "));
    let script: Vec<_> = lines.map(|line| line.strip_prefix("export ").unwrap_or(line)).collect();
    // The data goes in last, since a user's text in it may look like a placeholder.
    PAGE.replace("/* style */", STYLE)
        .replace("/* script */", &script.join("\n"))
        .replace("/* charts */", &escape_json(charts))
        .replace("/* data */", &escape_json(data))
}

/// Makes JSON safe inside a `script` element. In JSON a `<` can only be in a string, where it could end the element.
fn escape_json(json: &str) -> String {
    json.replace('<', "\\u003c")
}
