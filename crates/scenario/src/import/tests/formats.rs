//! What each format means.

use airhop_model::{BitRate, Hertz, Instant};
use airhop_radio::tdma::SlotAction;
use airhop_radio::{Connectivity, MacConfig};

use super::*;

fn traced(settings: &str, file: &str) -> Scenario {
    load_with(&format!("nodes: {{n: {{trace: {{file: file, {settings}}}}}}}"), file)
        .unwrap_or_else(|why| panic!("{why}"))
}

fn names(scenario: &Scenario) -> Vec<&str> {
    scenario.nodes().map(|node| scenario.node_name(node)).collect()
}

/// Each file, with the place and the cause of its error.
#[track_caller]
fn assert_refused(scenario: &str, cases: &[(&str, &str, &str)]) {
    for (file, place, cause) in cases {
        let error = load_with(scenario, file).err().unwrap_or_else(|| panic!("{file} passed"));
        assert!(error.contains(&format!("file:{place}")) && error.contains(cause), "{file}\n{error}");
    }
}

#[test]
fn a_speed_of_zero_jumps_only_when_asked_to() {
    let file = "$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$ns_ at 5 \"$node_(0) setdest 9 9 0\"";
    assert_passes(&traced("", file), 0, &[(6.0, [1.0, 1.0, 0.0])]);
    assert_passes(&traced("zero_speed: jump", file), 0, &[(4.9, [1.0, 1.0, 0.0]), (5.1, [9.0, 9.0, 0.0])]);
    assert!(traced("sort: true", file).warnings[0].contains("\"sort\" has no effect"));
}

#[test]
fn bonnmotions_times_are_arrivals_and_its_dimensions_are_told_from_all_lines() {
    let flat = traced("", WAYPOINTS);
    assert_passes(&flat, 0, &[(5.0, [50.0, 0.0, 0.0]), (15.0, [100.0, 0.0, 0.0]), (99.0, [100.0, 50.0, 0.0])]);
    assert_passes(&flat, 1, &[(1.0, [10.0, 20.0, 0.0]), (10.0, [20.0, 20.0, 0.0])]);
    assert_passes(&traced("", "0 0 0 100 10 50 0 300"), 0, &[(5.0, [25.0, 0.0, 200.0])]);
    let either = "0 1 2 3 4 5 6 7 8 9 10 11";
    assert_passes(&traced("", &format!("#3D\n{either}")), 0, &[(4.0, [5.0, 6.0, 7.0])]);
    assert_passes(&traced("dimensions: 2", either), 0, &[(3.0, [4.0, 5.0, 0.0])]);
    assert_refused(
        TRACED,
        &[
            (either, "1:1", "dimensions: 2"),
            ("0 1 2 3\n1 1 2 3", "1:1", "may be a table"),
            ("0 1 2 3 4 5\n0 1 2 3 4", "2:7", "ends too soon"),
            ("5 1 2 3 4 5", "1:7", "earlier"),
            ("0 1 2 3 4 5\n0 NaN 2", "2:3", "a coordinate"),
            ("0 1,5 2 3 4 5", "1:3", "a coordinate"),
        ],
    );
}

#[test]
fn a_table_is_the_same_however_it_is_typed() {
    let forms = [
        TABLE,
        "Walk of x and y, May\n\nY;Node;X;Time (ms);Note\n0;Zoé;0;0;a\n20;7;1.000,5;0;\n;;;;\n0;Zoé;100;10000;\"b;\n\"\n45;7;1000,5;2500",
        "sep=,\n\"t\",\"id\",\"x\",\"y\"\n0,\"Zoé\",0,0\n# a remark\n0, 7 ,\"1,000.5\",20,\n10 s,Zoé,0.1km,0\n2.5,7,1000.5,45",
        "# time node x y\n0   Zoé 0 0\n0 7  1000.5 20\n10 Zoé 100 0\n2.5 7 1000.5 45",
        "timestamp\tname\tx_m\ty_m\n1700000000\tZoé\t0\t0\n1700000000\t7\t1000.5\t20\n1700000010\tZoé\t100\t0\n1700000002.5\t7\t1000.5\t45",
        "time,node,x,y\n2024-05-31T23:59:55Z,Zoé,0,0\n2024-06-01T01:59:55+02:00,7,1000.5,20\ntime,node,x,y\n\
         2024-06-01 00:00:05Z,Zoé,100,0\n2024-05-31T23:59:57.5Z,7,1000.5,45",
        "timestep_time;vehicle_id;vehicle_x;vehicle_y\n9:00:00;Zoé;0;0\n9:00:00;7;1000.5;20\n9:00:01;;;\n9:00:10;Zoé;100;0\n9:00:02.5;7;1000.5;45",
    ];
    for form in forms {
        let scenario = traced("", form);
        assert_eq!(names(&scenario), ["n7", "nZoé"], "{form}");
        assert_passes(&scenario, 0, &[(1.0, [1000.5, 30.0, 0.0])]);
        assert_passes(&scenario, 1, &[(5.0, [50.0, 0.0, 0.0])]);
    }
    assert_passes(
        &traced("", "time,x,y\n31.5.2024 23:59:50,0,0\n2024/06/01 00:00:10,20,0"),
        0,
        &[(5.0, [5.0, 0.0, 0.0])],
    );
    assert!(traced("", "time,x,y\n45443.54,0,0").warnings[0].contains("dates need"));
    assert_passes(&traced("interpolate: false", TABLE), 1, &[(9.9, [0.0; 3]), (10.1, [100.0, 0.0, 0.0])]);
    assert_passes(&traced("decimal: comma", "node;x;y\na;1,250;1.250"), 0, &[(0.0, [1.25, 1250.0, 0.0])]);
    assert_refused(
        TRACED,
        &[
            ("time;node;x;y\n0;a;1,250;0", "2:5", "decimal: point"),
            ("time,node,x,y\n0,a,1,5,2,5", "2:1", "more cells"),
            ("time,node,x,y\n0,a,1", "2:1", "no \"y\""),
            ("time,node,x,y\n0,a,inf,1", "2:5", "a number"),
            ("time,node,x,y\n-1,a,1,1", "2:1", "a time from 0"),
            ("time,node,x,y\n1:30,a,1,1", "2:1", "H:MM:SS"),
            ("time,node,x (ft),y\n0,a,1,1", "2:5", "\"ft\" is no unit"),
            ("time,Wagen,x,y\n0,a,1,1", "1:6", "no column named \"node\""),
            ("time,node,x,x,y\n0,a,1,1,1", "1:13", "two columns"),
            ("time,node,lat,lon\n0,a,91,1", "2:5", "a latitude"),
            ("0,a,1,1", "1:1", "header"),
            ("time,node,x,y\n#DIV/0!,a,1,1", "2:1", "a number"),
            ("time,x,y\n0,1,1\n0,2,2", "3:1", "needs both"),
            ("time,x,y\n01/02/2024 10:00:00,1,1", "2:1", "2024-05-31"),
            ("<fcd-export>", "1:1", "traceExporter"),
        ],
    );
}

/// At 40° on WGS 84, a degree of latitude is 111,034.6 m and one of longitude 85,393.9 m.
#[test]
fn degrees_become_metres_east_and_north() {
    let table = "node,lon,lat\na,-74,40\nb,-74,40.001\nc,-73.999,40";
    for scenario in [traced("", LOG), traced("", table)] {
        let [a, b, c] = [0, 1, 2].map(|node| scenario.network.nodes[node].position);
        assert!((b - a - Vector::flat(0.0, 111.0346)).length() < 0.002, "{b:?}");
        assert!((c - a - Vector::flat(85.3939, 0.0)).length() < 0.002, "{c:?}");
    }
    assert_passes(&traced("origin: [40.001, -74]", table), 1, &[(0.0, [0.0; 3])]);
}

#[test]
fn an_event_log_sets_both_directions_and_holds_each_value() {
    let scenario = traced("", LOG);
    assert_eq!(names(&scenario), ["n1", "n4", "n9"]);
    assert!(matches!(&scenario.warnings[..], [only] if only.contains("file:7:11") && only.contains("the first of 2")));
    let mut topology = scenario.topology();
    let mut power = |time, from, to| {
        let path = topology.path(Duration::from_secs(time).into(), NodeId(from), NodeId(to));
        path.map(|path| path.power.dbm().0.round())
    };
    assert_eq!(
        [power(0, 0, 1), power(0, 1, 0), power(0, 1, 2), power(0, 2, 1)],
        [Some(-70.0), Some(-70.0), Some(-60.0), None]
    );
    assert_eq!([power(9, 0, 2), power(10, 1, 0)], [None, Some(20.0)]);
    assert_passes(&scenario, 0, &[(9.0, [0.0, 0.0, 3.0]), (11.0, [0.0, 0.0, 103.0])]);
    assert_passes(&traced("interpolate: true", LOG), 0, &[(5.0, [0.0, 0.0, 53.0])]);

    let late = format!("{LOG}2 nem:1 location gps 40,-74,50\n");
    assert_passes(&traced("", &late), 0, &[(3.0, [0.0, 0.0, 3.0]), (11.0, [0.0, 0.0, 50.0])]);
    assert_passes(&traced("sort: true", &late), 0, &[(3.0, [0.0, 0.0, 50.0])]);
    assert_eq!(names(&traced("", "0 nem:010 pathloss nem:0x10,70")), ["n8", "n16"]);
    let by_range = load_with(&format!("radio: {{range: 9m}}\n{TRACED}"), LOG).unwrap();
    assert!(
        by_range.warnings[1].contains("path loss is skipped")
            && matches!(by_range.first_channel().phy.connectivity, Connectivity::Range(_))
    );
    assert_refused(
        TRACED,
        &[
            ("0 nem:1 pathloss nem:2,-5", "1:24", "0 dB or more"),
            ("0 nem:1 pathloss nem:2, 5", "1:24", "0 dB or more"),
            ("0 nem:1 location gps 40,-74", "1:1", "LATITUDE"),
            ("NaN nem:1 pathloss nem:2,5", "1:1", "a time"),
            ("0 nem:1 velocity 1,2,3", "1:1", "neither"),
        ],
    );
}

#[test]
fn a_graph_gives_nodes_and_links_and_its_ids_are_labels() {
    let more = "links: [{between: [n2, n1], rate: 1Mbps}, {between: [alone, Zoé]}]";
    let links = |scenario: Scenario| match scenario.first_channel().phy.connectivity.clone() {
        Connectivity::Links(links) => {
            links.iter().map(|link| (link.ends.map(|end| end.0), link.rate.0, link.cost)).collect::<Vec<_>>()
        }
        other => panic!("{other:?}"),
    };
    let scenario = load_with(GRAPH, MESH).unwrap();
    assert_eq!(names(&scenario), ["n0", "n1", "n2", "n3"]);
    assert!(matches!(&scenario.warnings[..], [only] if only.contains("file:6:3") && only.contains("itself")));
    let first = ([0, 1], 11_000_000, Some(1.5));
    assert_eq!(links(scenario), [first, ([1, 2], 11_000_000, Some(3.0))]);
    assert_eq!(
        links(load_with(&format!("{GRAPH}\n{more}"), MESH).unwrap()),
        [first, ([2, 1], 1_000_000, None), ([3, 0], 11_000_000, None)]
    );

    for (ids, wanted) in [(r#"7, "target": "0003""#, ["n7", "n3"]), (r#""0000", "target": 0"#, ["n0", "n1"])] {
        assert_eq!(names(&load_with(GRAPH, format!(r#"{{"links": [{{"source": {ids}}}]}}"#)).unwrap()), wanted);
    }
    assert_refused(
        GRAPH,
        &[
            (&MESH.replace(r#""target": "b2", "w"#, "\"w"), "7:3", "no \"target\""),
            (&MESH.replace("3}", "-3}"), "7:45", "0 or more"),
            (&MESH.replace("3}]", "3},]"), "7:", "not valid JSON"),
            ("{\"nodes\": []}", "1:1", "no \"links\""),
            ("[]", "1:1", "expected a graph"),
        ],
    );
}

#[test]
fn a_schedule_inherits_and_a_nem_is_idle_in_frames_that_do_not_name_it() {
    let scenario = load_with(SCHEDULED, SLOTS).unwrap();
    let MacConfig::Tdma(config) = &scenario.first_channel().mac else { panic!() };
    assert_eq!((config.frame.period(), config.frame.usable()), (Duration::from_millis(6), Duration::from_micros(900)));
    let usual = Hertz(2.4e9);
    let other = Hertz(2e9);
    let idle = SlotAction::Idle;
    let (send, listen) = (|frequency, rate| SlotAction::Transmit(frequency, BitRate(rate)), SlotAction::Receive);
    assert_eq!(
        config.frequency_plan.as_ref().unwrap().0[..],
        [
            [send(usual, 2_000_000), send(usual, 2_000_000), listen(other), idle, idle, idle],
            [listen(usual), listen(usual), send(other, 800_000), idle, idle, idle],
            [listen(usual), listen(usual), listen(other), send(usual, 4_000_000), listen(usual), listen(usual)],
        ]
    );
    assert!(matches!(&scenario.warnings[..], [only] if only.contains("no neighbour of n2 listens")));
    assert!(scenario.topology().is_connected(Instant::ZERO));
    assert_refused(
        SCHEDULED,
        &[
            (&SLOTS.replace("0,1", "0,3"), "6:22", "a slot from 0 to 2"),
            (&SLOTS.replace("3:3", "3:2"), "8:", "reversed"),
            (&SLOTS.replace(" datarate=\"2M\"", ""), "6:7", "\"datarate\""),
            (&SLOTS.replace("<rx", "<xr"), "8:", "<tx> or <rx> or <idle>"),
            (&SLOTS.replace("</multiframe>", ""), "12:", "not valid XML"),
            (&SLOTS.replace("\"3\" slot", "\"30000\" slot").replace("1,3:3", "1:65535"), "8:", "at most"),
        ],
    );
    assert!(
        load_with(&SCHEDULED.replace("{schedule", "{slot: 2ms, schedule"), SLOTS)
            .unwrap_err()
            .contains("another \"slot\"")
    );
    let error = load_with(&SCHEDULED.replace("{schedule", "{ack: 8, schedule"), SLOTS).unwrap_err();
    assert!(error.contains("no place for an acknowledgement") && error.contains("net.yaml:2:19"), "{error}");
}
