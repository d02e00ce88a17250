//! Checks a summary against a scenario's `expect`.

use std::cmp::Ordering;

use airhop_model::{BitRate, Duration, Quantity};
use airhop_scenario::{Expectation, InvalidExpectation, Scenario, ScenarioError};
use serde_json::Value;

use crate::{Fields, Summary, Unit};

/// The value that an expectation states, in the unit of its field. It may be another field.
fn expected_value(text: &str, field: &str, fields: &Fields) -> Result<Value, String> {
    if let Some(other) = fields.0.get(text).filter(|_| text.contains('.')) {
        return Ok(other.clone());
    }
    let percent = text.strip_suffix('%').and_then(|number| format!("{}e-2", number.trim()).parse::<f64>().ok());
    let holds_text =
        fields.0.get(field).is_some_and(Value::is_string) || field.ends_with(".path") || field.ends_with(".refused");
    let number = match (text, text.parse::<f64>(), Unit::of(field)) {
        ("null", ..) => return Ok(Value::Null),
        _ if holds_text => return Ok(text.trim_matches('"').into()),
        ("true" | "false", ..) => return Ok((text == "true").into()),
        (_, Ok(number), _) if number.is_finite() => Ok(number),
        (.., Unit::Seconds) => text.parse().map(Duration::base).map_err(|error| error.to_string()),
        (.., Unit::BitsPerSecond) => text.parse().map(BitRate::base).map_err(|error| error.to_string()),
        _ => percent.ok_or(format!("expected a number, true, false, null or a field, found \"{text}\"")),
    };
    number.map(Value::from)
}

/// Checks a scenario's expectations before it runs. It is an error if one names no field of the summary, or states a
/// value that its field cannot be compared with.
pub fn check_expectations(scenario: &Scenario) -> Result<(), ScenarioError> {
    if scenario.expectations.is_empty() {
        return Ok(());
    }
    let fields = Fields::of(&Summary::blank(scenario));
    let problem = |(index, expectation): (usize, &Expectation)| {
        let Some(&(field, _)) = fields.matching(&expectation.field).first() else {
            return Some(InvalidExpectation {
                index,
                message: format!("the summary has no field \"{}\"", expectation.field),
                hint: fields.hint(&expectation.field),
            });
        };
        match expected_value(&expectation.value, field, &fields) {
            Err(message) => Some(InvalidExpectation { index, message, hint: None }),
            Ok(value)
                if expectation.relation.is_ordering()
                    && !value.is_number()
                    && !fields.0.contains_key(&expectation.value) =>
            {
                Some(InvalidExpectation {
                    index,
                    message: "only numbers have an order".to_owned(),
                    hint: Some("use == or !=".to_owned()),
                })
            }
            Ok(_) => None,
        }
    };
    let problems: Vec<_> = scenario.expectations.iter().enumerate().filter_map(problem).collect();
    if problems.is_empty() { Ok(()) } else { Err(scenario.expectation_error(problems)) }
}

/// Returns a sentence for each expectation that does not hold. Those about `timing` hold in a run that has no timing,
/// such as a simulation.
pub fn unmet_expectations(expectations: &[Expectation], fields: &Fields) -> Vec<String> {
    let failure = |expectation: &Expectation, field: &str, found: &Value| {
        let expected = expected_value(&expectation.value, field, fields).unwrap_or_default();
        let holds = match (found.as_f64(), expected.as_f64()) {
            (Some(found), Some(expected)) => expectation.relation.holds_for(found.total_cmp(&expected)),
            // A value that is missing meets nothing but `== null`.
            _ if expectation.relation.is_ordering() || (found.is_null() && expectation.value != "null") => false,
            _ => expectation.relation.holds_for(if *found == expected { Ordering::Equal } else { Ordering::Less }),
        };
        let other = fields
            .0
            .get(&expectation.value)
            .map(|value| format!(" and {} is {value}", expectation.value))
            .unwrap_or_default();
        (!holds).then(|| format!("{field} is {found}{other}"))
    };
    let sentence = |expectation: &Expectation| {
        let matching = fields.matching(&expectation.field);
        let failures: Vec<_> =
            matching.iter().filter_map(|(field, found)| failure(expectation, field, found)).collect();
        let found = match &failures[..] {
            [] if matching.is_empty() && ["apps.", "host."].iter().any(|part| expectation.field.starts_with(part)) => {
                "no apps ran: add --apps".to_owned()
            }
            [] if matching.is_empty() && !expectation.field.starts_with("timing.") => {
                "there is no such field".to_owned()
            }
            [] => return None,
            [one] => one.clone(),
            [first, rest @ ..] => format!("{first}, and {} more fail", rest.len()),
        };
        Some(format!("expected {}, but {found}", expectation.text))
    };
    expectations.iter().filter_map(sentence).collect()
}
