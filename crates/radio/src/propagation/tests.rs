//! Tests of path loss, shadowing and rate selection against textbook figures.

use airhop_model::{Db, Duration, Hertz};

use super::*;
use crate::testing::{Harness, Layout, line, mbps, micros, propagation_config};
use crate::{Connectivity, MacConfig, Topology, dcf, ideal, tdma};

fn apart(distance: f64, config: Config) -> Layout {
    Layout { connectivity: Connectivity::Propagation(config), ..line(2, distance) }
}

/// In dB, at 900 MHz.
fn loss(path_loss: PathLoss, distance: f64) -> f64 {
    let network = apart(distance, Config { frequency: Hertz(9e8), ..propagation_config(path_loss, &[6.0]) });
    20.0 - network.topology().path(Instant::ZERO, NodeId(0), NodeId(1)).unwrap().power.dbm().0
}

#[test]
fn path_loss_follows_the_textbook_formulas() {
    let friis = |metres: f64| 32.45 + 20.0 * (metres / 1000.0).log10() + 20.0 * 900.0_f64.log10();
    let two_ray = || PathLoss::TwoRay(TwoRay::default());
    let model = LogDistance { exponent: 3.5, reference: Metres(10.0), ..Default::default() };
    let cases = [
        (PathLoss::FreeSpace, 100.0, friis(100.0)),
        (PathLoss::FreeSpace, 10_000.0, friis(10_000.0)),
        (PathLoss::FreeSpace, 0.0, 0.0),
        // The crossover is at 84.9 m.
        (two_ray(), 80.0, friis(80.0)),
        (two_ray(), 90.0, 40.0 * 90.0_f64.log10() - 40.0 * 1.5_f64.log10()),
        (two_ray(), 0.0, 0.0),
        (PathLoss::LogDistance(model), 100.0, friis(10.0) + 35.0),
        (PathLoss::LogDistance(model), 0.0, friis(10.0)),
        (PathLoss::LogDistance(LogDistance { reference_loss: Some(Db(40.0)), ..model }), 1000.0, 110.0),
    ];
    for (model, distance, expected) in cases {
        let found = loss(model.clone(), distance);
        assert!((found - expected).abs() < 0.01, "{model:?} at {distance}: {found}");
    }
}

#[test]
fn two_ray_gives_the_well_known_250_metres_of_the_wavelan_card() {
    let config = Config {
        frequency: Hertz(914e6),
        sensitivity: Milliwatts(3.652e-7).dbm(),
        ..propagation_config(PathLoss::TwoRay(TwoRay::default()), &[2.0])
    };
    let ranges = config.ranges(&line(0, 0.0).network(), &line(0, 0.0).phy(), Milliwatts(281.838_15).dbm());
    assert!((ranges[0].1.0 - 250.0).abs() < 0.1, "{ranges:?}");
}

#[test]
fn the_stated_ranges_are_where_a_links_rate_changes() {
    let config = propagation_config(PathLoss::LogDistance(LogDistance::default()), &[54.0, 24.0, 12.0, 9.0, 6.0]);
    let ranges = config.ranges(&line(0, 0.0).network(), &line(0, 0.0).phy(), crate::DEFAULT_TX_POWER);
    let rate_at = |distance| apart(distance, config.clone()).topology().link_rate(Instant::ZERO, NodeId(0), NodeId(1));
    for (index, &(rate, range)) in ranges.iter().enumerate() {
        assert_eq!(
            [range.0 - 0.01, range.0 + 0.01].map(rate_at),
            [Some(rate), ranges.get(index + 1).map(|&(slower, _)| slower)]
        );
    }
    // 54 Mb/s needs 22.49 dB, and 3 dB of margin. The loss at one metre is 40.18 dB.
    assert!((ranges[0].1.0 - 10.0_f64.powf((20.0 + 94.0 - 25.49 - 40.18) / 30.0)).abs() < 0.1);
}

#[test]
fn shadowing_is_normal_mutual_and_bound_to_places() {
    let model = LogDistance {
        exponent: 2.0,
        reference: Metres(1000.0),
        reference_loss: Some(Db(60.0)),
        shadowing: Db(6.0),
        ..Default::default()
    };
    let mut topology = Layout {
        connectivity: Connectivity::Propagation(propagation_config(PathLoss::LogDistance(model), &[6.0])),
        ..line(150, 1.0)
    }
    .topology();
    let power =
        |topology: &mut Topology, a, b| topology.path(Instant::ZERO, NodeId(a), NodeId(b)).unwrap().power.dbm().0;
    let pairs = (0..150).flat_map(|a| (0..a).map(move |b| (a, b)));
    let shadowing: Vec<_> = pairs.clone().map(|(a, b)| power(&mut topology, a, b) + 40.0).collect();
    let mean = |of: fn(f64) -> f64| shadowing.iter().copied().map(of).sum::<f64>() / shadowing.len() as f64;
    assert!(mean(|x| x).abs() < 0.2 && (mean(|x| x * x).sqrt() - 6.0).abs() < 0.15);
    assert!((mean(|x| (x.abs() < 6.0).into()) - 0.683).abs() < 0.015);
    assert!(pairs.map(|(a, b)| power(&mut topology, b, a) + 40.0).eq(shadowing.iter().copied()));

    let [here, near, far, back] = [0.0, 49.0, 51.0, 0.0].map(|x| {
        topology.move_node(Instant::ZERO, NodeId(0), Vector::flat(x, 0.0), None);
        power(&mut topology, 0, 1)
    });
    assert!(here == near && here != far && here == back);
}

#[test]
fn a_table_changes_in_time_and_may_be_one_way() {
    let entry = |time, loss| PathLossEntry { from: NodeId(0), to: NodeId(1), time: micros(time), loss: Db(loss) };
    let config =
        propagation_config(PathLoss::Table(vec![entry(30, 200.0), entry(10, 60.0), entry(20, 105.0)]), &[54.0, 6.0]);
    let mut topology = apart(1e6, config).topology();
    for (time, rate) in [(9, None), (10, Some(54.0)), (19, Some(54.0)), (20, Some(6.0)), (30, None)] {
        assert_eq!(topology.link_rate(micros(time), NodeId(0), NodeId(1)), rate.map(mbps));
        assert_eq!(topology.link_rate(micros(time), NodeId(1), NodeId(0)), None);
    }
}

#[test]
fn received_power_is_reported_under_every_mac_and_for_a_plain_range() {
    let frame = tdma::FrameStructure {
        slots: 2,
        slot: Duration::from_millis(1),
        guard: Duration::ZERO,
        control: Duration::ZERO,
        control_every: 1,
    };
    let tdma = tdma::Config {
        frequency_plan: None,
        frame,
        schedule: tdma::Schedule::RoundRobin,
        overhead: tdma::Overhead {
            preamble: Duration::ZERO,
            header: Default::default(),
            ack: Default::default(),
            basic_rate: crate::testing::mbps(1.0),
        },
        retries: 0,
        queue: crate::DEFAULT_QUEUE_LIMIT,
    };
    let dcf = dcf::Config::new(dcf::Standard::B, &[]);
    let mut stronger = apart(100.0, propagation_config(PathLoss::FreeSpace, &[1.0]));
    stronger.tx_powers[0] = Dbm(30.0);
    for mac in [MacConfig::Ideal(ideal::Config::default()), MacConfig::Tdma(tdma), MacConfig::Dcf(dcf)] {
        for (network, expected) in [(&line(2, 100.0), -60.18), (&line(2, 200.0), -66.2), (&stronger, -50.18)] {
            let mut harness = Harness::new(network, &mac);
            harness.send(0, 1, 100);
            harness.broadcast(0, 100);
            harness.run_until(micros(100_000));
            assert_eq!(
                harness.rx_info.iter().filter(|rx_info| (rx_info.power.dbm().0 - expected).abs() < 0.01).count(),
                2
            );
        }
    }
}
