//! An app's own figures: numbers that it prints, and that become fields of the summary.

use regex_lite::Regex;
use serde_json::Value;

/// A number in an app's standard output.
#[derive(Clone, Debug)]
pub struct Figure {
    /// The last part of its field's name, which is `apps.APP.NAME`.
    pub name: String,
    pub(crate) locator: Locator,
    pub(crate) scale: f64,
}

#[derive(Clone, Debug)]
pub(crate) enum Locator {
    /// The keys and list indices that lead to the number in a JSON document.
    Json(Vec<String>),
    /// A pattern whose only group is the number.
    Regex(Regex),
}

impl Figure {
    /// Finds the figure in an app's output. If it is there several times, the last one counts.
    pub fn read(&self, output: &str) -> Option<f64> {
        let number = match &self.locator {
            Locator::Json(path) => json_documents(output).filter_map(|document| number_at(&document, path)).last()?,
            Locator::Regex(regex) => regex.captures_iter(output).last()?.get(1)?.as_str().trim().parse().ok()?,
        };
        Some(number * self.scale).filter(|value| value.is_finite())
    }
}

/// The JSON objects and lists that begin at the start of a line. Other lines are passed over.
fn json_documents(mut text: &str) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || {
        loop {
            if text.starts_with(['{', '[']) {
                let mut documents = serde_json::Deserializer::from_str(text).into_iter();
                match documents.next() {
                    Some(Ok(document)) => {
                        text = &text[documents.byte_offset()..];
                        return Some(document);
                    }
                    // A document that breaks off has no others within it.
                    Some(Err(error)) if error.is_eof() => return None,
                    _ => {}
                }
            }
            text = text.split_once('\n')?.1;
        }
    })
}

fn number_at(document: &Value, path: &[String]) -> Option<f64> {
    let value = path.iter().try_fold(document, |value, step| match value {
        Value::Array(items) => items.get(step.parse::<usize>().ok()?),
        other => other.get(step),
    })?;
    match value {
        Value::String(text) => text.trim().parse().ok(),
        other => other.as_f64(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(path: &str) -> Figure {
        Figure { name: String::new(), locator: Locator::Json(path.split('.').map(str::to_owned).collect()), scale: 1.0 }
    }

    #[test]
    fn json_is_found_among_other_lines_and_the_last_document_counts() {
        let output =
            "warning\n[ ID] a table\n{\"a\": {\"b\": [1,\n 2]}}\n{\"a\": {\"b\": [3, \"4.5\"]}}\n{\"c\": 7}\nbye";
        assert_eq!(json("a.b.1").read(output), Some(4.5));
        assert_eq!(json("c").read(output), Some(7.0));
        for absent in ["a", "a.b.2", "a.b.x", "d"] {
            assert_eq!(json(absent).read(output), None, "{absent}");
        }
    }

    #[test]
    fn a_document_that_breaks_off_gives_no_figure() {
        assert_eq!(json("rate").read("{\"intervals\": [\n{\"rate\": 5},\n"), None);
    }

    #[test]
    fn a_pattern_takes_its_last_match_and_is_scaled() {
        let locator = Locator::Regex(Regex::new(r"time=(\S+) ms").unwrap());
        let figure = Figure { name: String::new(), locator, scale: 0.001 };
        assert_eq!(figure.read("time=3 ms\ntime=250 ms\n"), Some(0.25));
        for output in ["", "time=3 ms\ntime=1,5 ms", "time=NaN ms"] {
            assert_eq!(figure.read(output), None, "{output}");
        }
    }
}
