//! The user namespace in which an ordinary user is root, and the other users that it has.
//!
//! Many daemons switch to a user of their own. They can only if the namespace has that user, and Linux gives it more
//! than one only from the caller's subordinate ids (subuid(5)).

use std::io::{self, Write};
use std::process::{Child, Command, Stdio};
use std::{fs, iter};

use nix::sched::{CloneFlags, unshare};
use nix::unistd::{User, getegid, geteuid};

const SUBORDINATE_USERS: &str = "/etc/subuid";
const SUBORDINATE_GROUPS: &str = "/etc/subgid";
/// The size and the first id of the ranges that `useradd` gives out.
const USUAL_COUNT: u64 = 65_536;
const USUAL_FIRST: u64 = 100_000;

/// A line of /etc/subuid or /etc/subgid.
#[derive(Debug, PartialEq)]
struct IdRange {
    owner: String,
    first: u64,
    count: u64,
}

fn parse_ranges(text: &str) -> Vec<IdRange> {
    let range = |line: &str| {
        let [owner, first, count] = line.trim().split(':').collect::<Vec<_>>().try_into().ok()?;
        Some(IdRange { owner: owner.to_owned(), first: first.parse().ok()?, count: count.parse().ok()? })
    };
    text.lines().filter_map(range).collect()
}

fn read_ranges(file: &str) -> Vec<IdRange> {
    parse_ranges(&fs::read_to_string(file).unwrap_or_default())
}

/// The arguments for `newuidmap` or `newgidmap`: root is `own_id`, and the user's ranges follow from id 1.
fn map_arguments(own_id: u32, ranges: &[IdRange], owners: &[String]) -> Option<String> {
    let mut arguments = format!("0 {own_id} 1");
    let mut next_id = 1;
    for IdRange { first, count, .. } in ranges.iter().filter(|range| owners.contains(&range.owner) && range.count > 0) {
        arguments += &format!(" {next_id} {first} {count}");
        next_id = count.saturating_add(next_id);
    }
    (next_id > 1).then_some(arguments)
}

/// Starts a process that stays outside the namespace, and writes its maps when it reads a line.
fn start_mapper() -> Option<Child> {
    let user = geteuid();
    let name = User::from_uid(user).ok().flatten().map(|entry| entry.name);
    let owners: Vec<_> = iter::once(user.to_string()).chain(name).collect();
    let users = map_arguments(user.as_raw(), &read_ranges(SUBORDINATE_USERS), &owners)?;
    let groups = map_arguments(getegid().as_raw(), &read_ranges(SUBORDINATE_GROUPS), &owners)?;
    let process = std::process::id();
    let script = format!("read line && newuidmap {process} {users} && newgidmap {process} {groups}");
    Command::new("/bin/sh").args(["-c", &script]).stdin(Stdio::piped()).stderr(Stdio::null()).spawn().ok()
}

/// Makes the process root of a new user namespace. The process must have one thread.
pub(super) fn enter_namespace() -> io::Result<()> {
    let user = geteuid();
    let group = getegid();
    let mapper = start_mapper();
    unshare(CloneFlags::CLONE_NEWUSER)?;
    if let Some(mut mapper) = mapper {
        mapper.stdin.take().expect("it is a pipe").write_all(b"\n")?;
        mapper.wait()?;
    }
    if fs::read("/proc/self/gid_map")?.is_empty() {
        fs::write("/proc/self/setgroups", "deny")?;
        fs::write("/proc/self/gid_map", format!("0 {group} 1"))?;
    }
    if fs::read("/proc/self/uid_map")?.is_empty() {
        fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
    }
    Ok(())
}

/// Which users the process's namespace has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Users {
    /// It is the host's own namespace.
    All,
    /// Root, and some subordinate ids.
    Subordinate,
    OnlyRoot,
}

impl Users {
    pub(crate) fn current() -> Self {
        let count = |map| {
            let text = fs::read_to_string(map).ok()?;
            text.split_whitespace().skip(2).step_by(3).map(|count| count.parse::<u64>().ok()).sum::<Option<u64>>()
        };
        match count("/proc/self/uid_map").min(count("/proc/self/gid_map")) {
            Some(..=1) => Self::OnlyRoot,
            Some(..0xffff_ffff) => Self::Subordinate,
            _ => Self::All,
        }
    }
}

/// If the nodes have only root: what follows from that, and how to mend it.
pub(crate) fn single_user_advice() -> Option<String> {
    if Users::current() != Users::OnlyRoot {
        return None;
    }
    let taken = [SUBORDINATE_USERS, SUBORDINATE_GROUPS].into_iter().flat_map(read_ranges);
    let first = taken.map(|range| range.first.saturating_add(range.count)).fold(USUAL_FIRST, u64::max);
    let free = format!("{first}-{}", first.saturating_add(USUAL_COUNT - 1));
    Some(format!(
        "nodes have no user but root here, so a program that switches to another fails, as tcpdump, nginx and mosquitto \
         do\n  = nodes get your subordinate ids if `newuidmap` works: sudo apt install uidmap\n  = if {SUBORDINATE_USERS} \
         has none for you: sudo usermod --add-subuids {free} --add-subgids {free} $USER"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_ranges_of_the_user_follow_root_by_name_or_by_number() {
        let ranges = parse_ranges("ann:100000:65536\n# no range\nbob:165536:65536\n1001:300000:10\nbob:x:1\n");
        let owners = ["1001".to_owned(), "bob".to_owned()];
        assert_eq!(map_arguments(1001, &ranges, &owners).unwrap(), "0 1001 1 1 165536 65536 65537 300000 10");
        assert_eq!(map_arguments(1002, &ranges, &["1002".to_owned()]), None);
    }
}
