//! All that entered the engine from outside, which is enough to repeat a run. docs/reference/results.md has the format.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Read, Write};
use std::path::Path;

use airhop_model::{Duration, Instant, NodeId};
use bytes::Bytes;

const MAGIC: &str = "airhop recording";
const FORMAT: &str = "1";
/// The kind, the time, the node and the length that come before each body.
const ENTRY_HEADER_BYTES: usize = 17;
/// An Ethernet frame with the largest packet, or a request, is far shorter.
const MAX_BODY_BYTES: u32 = 1 << 20;

/// One entry of a recording.
#[derive(Debug, PartialEq)]
pub enum Entry {
    /// A packet, or under `routing: external` an Ethernet frame, that a node's applications sent.
    Packet(NodeId, Bytes),
    /// A control command, as its words.
    Command(Vec<String>),
    /// The engine's [fingerprint](airhop_engine::Engine::fingerprint), which a replay must match at this time.
    Checkpoint(u64),
    /// The run ended in good order.
    End {
        /// Whether a signal ended it early.
        interrupted: bool,
    },
}

/// The writer of a recording. A [`Journal`](crate::Journal) gives it its entries.
pub struct Recorder(BufWriter<File>);

impl Recorder {
    /// Creates the file, or empties it, and writes its header line.
    pub fn create(path: &Path) -> io::Result<Self> {
        let mut file = File::create(path)?;
        writeln!(file, "{MAGIC} {FORMAT} {}", env!("CARGO_PKG_VERSION"))?;
        Ok(Self(BufWriter::with_capacity(1 << 16, file)))
    }

    /// Packets are buffered. Any other entry reaches the file at once, with all that came before it.
    pub(crate) fn write(&mut self, at: Instant, entry: &Entry) -> io::Result<()> {
        let (kind, node, body) = match entry {
            Entry::Packet(node, packet) => (b'P', node.0, packet.clone()),
            Entry::Command(words) => (b'C', 0, serde_json::to_vec(words)?.into()),
            Entry::Checkpoint(fingerprint) => (b'M', 0, fingerprint.to_be_bytes().to_vec().into()),
            Entry::End { interrupted } => (b'E', 0, vec![u8::from(*interrupted)].into()),
        };
        for part in [
            &[kind][..],
            &at.elapsed().as_nanos().to_be_bytes(),
            &node.to_be_bytes(),
            &(body.len() as u32).to_be_bytes(),
            &body,
        ] {
            self.0.write_all(part)?;
        }
        if kind == b'P' { Ok(()) } else { self.0.flush() }
    }
}

/// Reads a recording entry by entry.
pub struct Reader<R = File> {
    file: BufReader<R>,
    /// The version of airhop that wrote the recording.
    pub version: String,
    node_count: usize,
    offset: usize,
    last_time: Instant,
}

impl Reader {
    /// Opens the recording of a network with `node_count` nodes. It is an error if the file is no recording, or has
    /// another format.
    pub fn open(path: &Path, node_count: usize) -> io::Result<Self> {
        Self::new(File::open(path)?, node_count)
    }
}

impl<R: Read> Reader<R> {
    /// Like [`open`](Reader::open), for a recording that may still be coming.
    pub fn new(source: R, node_count: usize) -> io::Result<Self> {
        let mut file = BufReader::with_capacity(1 << 16, source);
        let mut line = Vec::new();
        let offset = (&mut file).take(100).read_until(b'\n', &mut line)?;
        match String::from_utf8_lossy(&line).strip_prefix(MAGIC).and_then(|rest| rest.trim().split_once(' ')) {
            Some((FORMAT, version)) => {
                Ok(Self { file, version: version.to_owned(), node_count, offset, last_time: Instant::ZERO })
            }
            Some((format, version)) => Err(io::Error::other(format!(
                "airhop {version:?} wrote it in format {format:?}, and this one reads format {FORMAT}"
            ))),
            None => Err(io::Error::other("it is no recording")),
        }
    }

    /// Reads the next entry with its model time. Returns `None` at the end of the file, which after a crash may be
    /// within an entry, and an error for a damaged entry.
    pub fn next_entry(&mut self) -> io::Result<Option<(Instant, Entry)>> {
        match self.read() {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
            other => other.map(Some),
        }
    }

    fn read_array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }

    fn read(&mut self) -> io::Result<(Instant, Entry)> {
        let [kind] = self.read_array()?;
        let at = Instant::from(Duration::from_nanos(u64::from_be_bytes(self.read_array()?)));
        let node = NodeId(u32::from_be_bytes(self.read_array()?));
        let length = u32::from_be_bytes(self.read_array()?);
        let offset = self.offset;
        let damaged = || io::Error::other(format!("the entry at byte {offset} is damaged"));
        // Checkpoints come far more often than hourly.
        if length > MAX_BODY_BYTES
            || at < self.last_time
            || at - self.last_time > Duration::from_secs(3600)
            || node.index() >= self.node_count
        {
            return Err(damaged());
        }
        let mut body = vec![0; length as usize];
        self.file.read_exact(&mut body)?;
        self.offset += ENTRY_HEADER_BYTES + body.len();
        self.last_time = at;
        let entry = match (kind, &body[..]) {
            (b'P', _) => Entry::Packet(node, body.into()),
            (b'C', words) => Entry::Command(serde_json::from_slice(words).map_err(|_| damaged())?),
            (b'M', bytes) => Entry::Checkpoint(u64::from_be_bytes(bytes.try_into().map_err(|_| damaged())?)),
            (b'E', &[interrupted]) => Entry::End { interrupted: interrupted != 0 },
            _ => return Err(damaged()),
        };
        Ok((at, entry))
    }
}
