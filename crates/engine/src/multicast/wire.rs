//! SMF's bytes on the air: a data packet's sequence number, and NHDP's HELLO in the format of RFC 5444.

use std::net::Ipv4Addr;

use airhop_model::Duration;

/// The port and the group of MANET protocols (RFC 5498).
pub(super) const MANET_PORT: u16 = 269;
pub(super) const LL_MANET_ROUTERS: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 109);

/// The type and the length of an IP option for experiments (RFC 4727).
///
/// RFC 6621 puts an IPv4 packet's number into its identification. An option leaves that field to the sender's fragments,
/// and serves IPv6 in the same way, where it is as long as the RFC's SMF_DPD option.
const SEQUENCE_OPTION: [u8; 2] = [158, 4];

pub(super) fn sequence_option(sequence: u16) -> [u8; 4] {
    let [high, low] = sequence.to_be_bytes();
    [SEQUENCE_OPTION[0], SEQUENCE_OPTION[1], high, low]
}

pub(super) fn sequence_in(option: &[u8]) -> Option<u16> {
    Some(u16::from_be_bytes(option.strip_prefix(&SEQUENCE_OPTION)?.try_into().ok()?))
}

/// A packet of version 0 with no optional field, and a message of type HELLO with addresses of four bytes.
const HEADERS: [u8; 3] = [0, 0, 3];
// The start of each TLV: its type, its flags, and for SMF's the extension 2, which stands for E-CDS.
const VALIDITY_TIME: [u8; 2] = [1, 0x10];
const SMF_TYPE: [u8; 3] = [128, 0x90, 2];
const LINK_STATUS: [u8; 2] = [3, 0x34];
const SMF_NBR_TYPE: [u8; 3] = [128, 0xb4, 2];
const SYMMETRIC: u8 = 1;
const HEARD: u8 = 2;
/// The flags of an address block whose addresses have a common head, and the length of that head.
const COMMON_HEAD: [u8; 2] = [0x80, 2];
const MAX_BLOCK_ADDRESSES: usize = 127;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hello {
    /// It is rounded up to what one byte can say.
    pub(super) validity: Duration,
    pub(super) priority: u8,
    /// In the order of their addresses.
    pub(super) links: Vec<AdvertisedLink>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct AdvertisedLink {
    pub(super) address: Ipv4Addr,
    pub(super) is_symmetric: bool,
    pub(super) priority: u8,
}

/// The time that a byte stands for (RFC 5497, section 5), with C = 1/1024 s.
fn time_of(code: u8) -> Duration {
    Duration::from_secs_f64(f64::from(8 + code % 8) * f64::from(1_u32 << (code / 8)) / 8192.0)
}

/// Some bytes behind their length.
fn with_length(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u16).to_be_bytes(), bytes].concat()
}

impl Hello {
    pub(super) fn emit(&self) -> Vec<u8> {
        let validity = (0..u8::MAX).find(|&code| time_of(code) >= self.validity).unwrap_or(u8::MAX);
        let mut body = with_length(&[&VALIDITY_TIME[..], &[1, validity], &SMF_TYPE, &[1, self.priority]].concat());
        let head = |link: &AdvertisedLink| [link.address.octets()[0], link.address.octets()[1]];
        for block in self.links.chunk_by(|a, b| head(a) == head(b)).flat_map(|links| links.chunks(MAX_BLOCK_ADDRESSES))
        {
            let count = block.len() as u8;
            body.push(count);
            body.extend(COMMON_HEAD);
            body.extend(head(&block[0]));
            body.extend(block.iter().flat_map(|link| [link.address.octets()[2], link.address.octets()[3]]));
            let statuses: Vec<_> = block.iter().map(|link| if link.is_symmetric { SYMMETRIC } else { HEARD }).collect();
            let priorities: Vec<_> = block.iter().map(|link| link.priority).collect();
            let all = [0, count - 1, count];
            body.extend(with_length(&[&LINK_STATUS[..], &all, &statuses, &SMF_NBR_TYPE, &all, &priorities].concat()));
        }
        [&HEADERS[..], &(4 + body.len() as u16).to_be_bytes(), &body].concat()
    }

    /// Reads what [`emit`](Self::emit) writes. No other implementation's HELLOs can reach a node.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let (size, body) = bytes.strip_prefix(&HEADERS)?.split_first_chunk()?;
        let (tlvs, mut rest) =
            split_block(body).filter(|_| usize::from(u16::from_be_bytes(*size)) == 4 + body.len())?;
        let (&[_, validity], tlvs) = tlvs.strip_prefix(&VALIDITY_TIME)?.split_first_chunk()?;
        let &[_, priority] = tlvs.strip_prefix(&SMF_TYPE)?.first_chunk()?;
        let mut links = Vec::new();
        while let Some((&count, block)) = rest.split_first() {
            let count = usize::from(count);
            let (&[a, b], block) = block.strip_prefix(&COMMON_HEAD)?.split_first_chunk()?;
            let (tails, block) = block.split_at_checked(2 * count)?;
            let (tlvs, after) = split_block(block)?;
            let (statuses, tlvs) = tlvs.strip_prefix(&LINK_STATUS)?.get(3..)?.split_at_checked(count)?;
            let priorities = tlvs.strip_prefix(&SMF_NBR_TYPE)?.get(3..3 + count)?;
            for ((tail, &status), &priority) in tails.chunks(2).zip(statuses).zip(priorities) {
                let address = Ipv4Addr::new(a, b, tail[0], tail[1]);
                links.push(AdvertisedLink { address, is_symmetric: status == SYMMETRIC, priority });
            }
            rest = after;
        }
        Some(Self { validity: time_of(validity), priority, links })
    }
}

/// A block of TLVs, and what follows it.
fn split_block(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    rest.split_at_checked(u16::from_be_bytes(*length).into())
}

#[cfg(test)]
mod tests {
    use airhop_model::NodeId;

    use super::*;

    #[test]
    fn a_hello_is_read_as_it_was_written_and_not_at_all_if_it_is_cut_short() {
        for count in [0, 1, 300] {
            let link = |node: u32| AdvertisedLink {
                address: NodeId(node).address(),
                is_symmetric: !node.is_multiple_of(3),
                priority: (node % 128) as u8,
            };
            let hello = Hello { validity: Duration::from_secs(6), priority: 9, links: (0..count).map(link).collect() };
            let bytes = hello.emit();
            assert_eq!(Hello::parse(&bytes), Some(hello));
            assert!((0..bytes.len()).all(|length| Hello::parse(&bytes[..length]).is_none()));
        }
    }
}
