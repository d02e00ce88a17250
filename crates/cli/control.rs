//! `airhop ctl`, which sends commands to a running network, and `airhop doctor`, which checks the host.

use airhop_testbed::guest::{self, Kernel};
use airhop_testbed::{Error, Requirement, Shell};

use crate::{Failure, print};

pub(crate) fn ctl(network: Option<&str>, mut json: bool, mut words: Vec<String>) -> Result<u8, Failure> {
    // At the end of our own commands it is ours. After a node's name it belongs to that node's command.
    if words.first().is_some_and(|first| Shell::is_builtin(first)) {
        json |= words.pop_if(|last| last == "--json").is_some();
    }
    let mut shell = Shell::connect(network, json)?;
    Ok(if words.is_empty() { shell.interact() } else { shell.execute(words) }?)
}

pub(crate) fn doctor() -> Result<(), Failure> {
    let requirements = airhop_testbed::check_requirements();
    let tools = airhop_testbed::missing_tools();
    let indented = |error: &Error| error.to_string().replace('\n', "\n       ");
    for Requirement { name, result } in &requirements {
        print(&match result {
            Ok(()) => format!("ok       {name}\n"),
            Err(error) => format!("LACKING  {name}: {}\n", indented(error)),
        })?;
    }
    if let Some(advice) = airhop_testbed::missing_users() {
        print(&format!("absent   subordinate ids: {}\n", advice.replace('\n', "\n       ")))?;
    }
    print(&match Kernel::find().and_then(|kernel| guest::check(&kernel)) {
        Ok(()) => "ok       a guest, for `airhop sim --apps`\n".to_owned(),
        Err(error) => format!("absent   a guest, which only `airhop sim --apps` needs: {}\n", indented(&error)),
    })?;
    for (tool, package) in tools {
        print(&format!("absent   {tool}, which some examples use: sudo apt install {package}\n"))?;
    }
    if requirements.iter().any(|requirement| requirement.result.is_err()) {
        return Err(Failure::system("`airhop run` cannot work here; `airhop sim` needs none of this"));
    }
    print("`airhop run` works here\n")
}
