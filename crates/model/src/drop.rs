//! Why a data packet was lost.

macro_rules! reasons {
    ($($variant:ident, $name:literal, $meaning:literal;)*) => {
        /// Why a data packet was lost.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum DropReason {
            $(#[doc = $meaning] $variant,)*
        }

        impl DropReason {
            /// Every reason, in the order of declaration.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that the summary and the `reason` label of the metrics use, such as `no_route`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// A short description for a person to read.
            pub fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning,)*
                }
            }
        }
    };
}

reasons! {
    NoRoute, "no_route", "no route to the destination";
    BufferFull, "buffer_full", "too many packets waited for a route";
    QueueFull, "queue_full", "a transmit queue was full";
    LinkBroken, "link_broken", "the next hop was out of reach";
    Collision, "collision", "frames overlapped at the receiver";
    WeakSignal, "weak_signal", "the signal was too weak for its rate";
    NotListening, "not_listening", "the next hop was not listening on that frequency";
    LinkLoss, "link_loss", "the link's stated loss";
    Refused, "refused", "its flow had no reservation, and asked to be blocked";
    TtlExpired, "ttl_expired", "the TTL ran out";
    NodeDown, "node_down", "a node was switched off";
    Malformed, "malformed", "an app sent no valid IP packet";
    NotReached, "not_reached", "no copy of a multicast packet reached the member";
}

/// The number of packets that were lost for each [`DropReason`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DropCounts([u64; DropReason::ALL.len()]);

impl DropCounts {
    /// Counts one more lost packet.
    pub fn add(&mut self, reason: DropReason) {
        self.0[reason as usize] += 1;
    }

    /// The number of packets that were lost for this reason.
    pub fn get(&self, reason: DropReason) -> u64 {
        self.0[reason as usize]
    }

    /// The number of packets that were lost for any reason.
    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// Iterates over every reason with its count, including counts of zero.
    pub fn iter(&self) -> impl Iterator<Item = (DropReason, u64)> {
        DropReason::ALL.iter().copied().zip(self.0)
    }
}
