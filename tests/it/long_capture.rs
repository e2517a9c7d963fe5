//! The questions that follow the first finding in a long capture.

use crate::support::*;

const RELAY: u32 = 1 << 16;
const PWM: u32 = 1 << 17;
const SECOND: i64 = 1000 * MS;
/// The half seconds in which the relay opens.
const OPENINGS: [i64; 5] = [2, 5, 11, 14, 20];

/// Twice a second it writes both rows afresh. A spike on E comes 4 µs after each of `OPENINGS`.
fn thermostat(relay_moves: bool) -> Bus {
    let mut bus = Bus::eight_wire();
    bus.start();
    for tick in 0..24 {
        bus.now = 100 * MS + tick * SECOND / 2;
        bus.print(0, "Boiler")
            .print(0x40, format!("Temp {}.{} C", 20 + tick / 10, tick % 10))
            .commands(&[0x0c]);
        if OPENINGS.contains(&tick) {
            let relay = if relay_moves { RELAY } else { 0 };
            bus.wait(50 * MS)
                .set(relay, RELAY)
                .wait((130 + 7 * tick) * MS)
                .set(relay, 0);
            bus.wait(4 * US).set(E, E).wait(60 * NS).set(E, 0);
        }
    }
    bus
}

fn with_relay(bus: &Bus) -> Trace {
    let mut trace = bus.trace();
    trace.channels.push(("RELAY".into(), RELAY));
    trace
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder
        .shell(&format!(
            "mkdir fixtures && cp '{}' '{}' fixtures",
            fixture("thermostat.vcd"),
            fixture("glitch-on-e.vcd")
        ))
        .says(0, "");
    folder
}

#[test]
fn the_bundled_thermostat_is_this_model() {
    let made = with_relay(&thermostat(true)).sampled(100_000_000, 0).vcd();
    if std::env::var_os("WRITE_FIXTURES").is_some() {
        std::fs::write(fixture("thermostat.vcd"), &made).unwrap();
    }
    assert!(std::fs::read(fixture("thermostat.vcd")).unwrap() == made);
}

#[test]
fn the_examples_of_the_manual_print_what_it_shows() {
    let (folder, mut count) = (folder(), 0);
    let pages = [
        include_str!("../../docs/long-captures.md"),
        include_str!("../../docs/logging.md"),
        include_str!("../../README.md"),
    ];
    for block in pages
        .iter()
        .flat_map(|page| page.split("```console\n").skip(1))
    {
        for example in block.split("```").next().unwrap().split("$ ").skip(1) {
            let (line, shown) = example.split_once('\n').unwrap();
            let ran = folder.shell(line);
            assert!(ran.status < 2, "{line}: {ran:?}");
            shown.lines().filter(|line| *line != "…").for_each(|line| {
                ran.says(
                    ran.status,
                    &line.split_whitespace().collect::<Vec<_>>().join(" "),
                )
            });
            count += 1;
        }
    }
    assert!(count >= 5);
}

#[test]
fn every_spike_is_listed_and_follows_the_relay() {
    let capture = with_relay(&thermostat(true)).vcd();
    let follows = &finding(&report(capture.clone(), &[]), "e-high")["follows"].clone();
    assert_eq!(
        (&follows["channel"], &follows["matched"], &follows["of"]),
        (&"RELAY".into(), &5.into(), &5.into())
    );
    assert!((4000..=4060).contains(&follows["delay_ns"].as_i64().unwrap()));
    let all = piped(&["check", "-", "--all"], capture.clone()).out;
    assert_eq!(
        all.split("Every occurrence of e-high")
            .nth(1)
            .unwrap()
            .matches("E was high for 60 ns")
            .count(),
        5
    );
    let rows = piped(&["decode", "-", "--format", "csv"], capture).out;
    assert!(rows.lines().next().unwrap().ends_with(",rules"));
    assert_eq!(rows.lines().filter(|row| row.contains("e-high")).count(), 5);
}

#[test]
fn a_pwm_explains_nothing() {
    let mut trace = thermostat(false).trace();
    let level_at =
        |time: i64| trace.changes[trace.changes.partition_point(|change| change.0 <= time) - 1].1;
    let edges: Vec<_> = (0..trace.end)
        .step_by(500 * US as usize)
        .map(|time| (time + 1, level_at(time + 1)))
        .collect();
    trace.changes.extend(edges);
    trace.changes.sort();
    trace.changes.iter_mut().for_each(|(time, levels)| {
        *levels |= if (*time - 1) / (500 * US) % 2 == 1 {
            PWM
        } else {
            0
        }
    });
    trace.channels.push(("PWM".into(), PWM));
    assert!(finding(&report(trace.vcd(), &[]), "e-high")["follows"].is_null());
}

#[test]
fn stats_count_what_the_model_wastes() {
    let mut bus = Bus::eight_wire();
    bus.start();
    for _ in 0..10 {
        bus.wait(100 * MS).print(0, "ab").print(2, "c");
    }
    let stats = piped(&["stats", "-", "--format", "json"], bus.trace().vcd()).json();
    // The pointer is at 2 already each time, and at 0 the first time.
    assert_eq!(
        [
            &stats["data_writes"],
            &stats["unchanged_writes"],
            &stats["needless_commands"],
            &stats["refresh"]["count"]
        ],
        [30, 27, 11, 10]
    );
}

#[test]
fn a_table_of_screens_is_safe_in_a_spreadsheet() {
    let capture = Bus::four_wire().start().write("=1+2").trace().vcd();
    let table = piped(&["screen", "-", "--all", "--format", "csv"], capture).out;
    assert!(
        table.starts_with("time_ns,row1,row2\n") && table.contains("'=1+2"),
        "{table}"
    );
}

#[test]
fn glass_that_is_upside_down_is_turned() {
    let capture = Bus::graphic()
        .start_graphic()
        .draw(&[CS1, CS2], pattern)
        .trace()
        .vcd();
    let turned: Vec<String> = pixels(128, pattern)
        .iter()
        .rev()
        .map(|row| row.chars().rev().collect())
        .collect();
    assert_eq!(
        piped(
            &["screen", "-", "--rotate", "180", "--format", "json"],
            capture
        )
        .json()["pixels"],
        serde_json::json!(turned)
    );
}

#[test]
fn an_excerpt_keeps_its_names_and_times_and_harms_no_file() {
    let folder = folder();
    let cut = "cut fixtures/thermostat.vcd --from 2.55s --to 3s -o part.vcd";
    folder.run(cut).says(0, "part.vcd");
    let time =
        |arguments: &str| finding(&folder.run(arguments).json(), "e-high")["time_ns"].clone();
    assert_eq!(
        time("check part.vcd --format json"),
        time("check fixtures/thermostat.vcd --from 2.55s --format json")
    );
    assert!(folder.read("part.vcd").contains(" RELAY "));
    folder.run(cut).says(2, "exists");
    folder
        .run("report part.vcd -o part.vcd")
        .says(2, "part.vcd");
    assert!(folder.read("part.vcd").starts_with('$'));
}

#[test]
fn a_report_of_any_length_is_small_and_says_what_it_left_out() {
    let mut bus = Bus::eight_wire();
    bus.start();
    for count in 0..1000 {
        bus.wait(30 * MS).print(0, format!("{count} of a thousand"));
    }
    let folder = Folder::new();
    folder
        .write("noise.vcd", bus.trace().vcd())
        .run("report noise.vcd -o noise.html")
        .says(0, "");
    let page = folder.read("noise.html");
    assert!(page.len() < 3_000_000);
    assert!(page.contains("of the 1001 settled screens"));
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_the_report_and_moves_the_glass_and_runs_nothing_from_the_capture() {
    let mut trace = with_relay(&thermostat(true));
    trace.channels.last_mut().unwrap().0 = "<script>document.title='hacked'</script>".into();
    let folder = Folder::new();
    folder
        .write("a.vcd", trace.vcd())
        .run("report a.vcd -o a.html")
        .says(0, "");
    let page = folder.shell("chromium --headless --no-sandbox --disable-gpu --user-data-dir=profile --dump-dom \"file://$PWD/a.html#at=5000000000\"").out;
    let shown: Vec<&str> = page.split("class=\"frame shown\"").skip(1).collect();
    assert!(
        shown.len() == 1 && shown[0].starts_with(" data-ns=\"510"),
        "{page}"
    );
    assert!(page.contains("&lt;script&gt;") && !page.contains("<title>hacked"));
}
