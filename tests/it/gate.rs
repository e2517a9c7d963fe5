//! `lcdscope test`, baselines and timed screens. The files in here are as users keep them: never change one.

use crate::support::*;

const SUITE: &str = "format = 1\nsize = \"16x2\"\n\n[[trace]]\nfile = \"a.vcd\"\nexpect = \"a.screens\"\nbaseline = \"a.baseline\"\n\n[[trace]]\nfile = \"b.vcd\"\n";
const BASELINE: &str =
    "lcdscope baseline 1\n# The vendor's driver.\nerror busy after-home worst 83us +- 100ns\n";
const SCREENS: &str = "lcdscope screens 3
exact

# The version may change.
screen 16x2
|Pump v1         |
|                |
mask row 1 column 7
within 200ms
lasts 50ms
cursor off

screen 16x2
|Ready           |
|                |
within 150ms
";

/// A driver that never waits for Home, as some working ones do not.
fn firmware(after_home: i64, after_clear: i64, texts: &[&str]) -> Trace {
    let mut bus = Bus::four_wire();
    bus.start()
        .transfer(0, 0x02)
        .wait(after_home)
        .commands(&[0x06])
        .wait(3 * MS);
    for text in texts {
        bus.transfer(0, 0x01)
            .wait(after_clear)
            .write(text)
            .wait(100 * MS);
    }
    bus.trace()
}

fn project(a: Trace) -> Folder {
    let folder = Folder::new();
    let good = Bus::four_wire().start().write("fine").trace();
    folder
        .write("lcdscope.toml", SUITE)
        .write("a.baseline", BASELINE)
        .write("a.screens", SCREENS)
        .write("a.vcd", a.vcd())
        .write("b.vcd", good.vcd());
    folder
}

fn usual() -> Trace {
    firmware(79 * US, 3 * MS, &["Pump v2", "Ready"])
}

#[test]
fn a_baseline_accepts_its_kind_at_any_rate_and_nothing_new_or_worse() {
    project(usual())
        .run("test")
        .says(0, "PASSED: of 2 traces, 2 passed");
    project(usual().sampled(8_000_000, 0))
        .run("test")
        .says(0, "2 screens compared");
    let worse = project(firmware(40 * US, 3 * MS, &["Pump v2", "Ready"])).run("test");
    worse.says(1, "the baseline accepts 83 µs");
    assert!(
        worse
            .out
            .lines()
            .last()
            .unwrap()
            .starts_with("FAILED: of 2 traces, 1 passed, 1 failed")
    );
    project(firmware(79 * US, MS, &["Pump v2", "Ready"]))
        .run("test")
        .says(1, "after-clear");
    project(firmware(3 * MS, 3 * MS, &["Pump v2", "Ready"]))
        .run("test")
        .says(0, "no longer occurs");
}

#[test]
fn exact_screens_allow_no_other_and_a_capture_that_ends_says_so() {
    let with = |texts: &[&str]| project(firmware(79 * US, 3 * MS, texts));
    with(&["Pump v2", "ERR 17", "Ready"])
        .run("test")
        .says(1, "|ERR 17");
    with(&["Pump v2", "Ready", "ERR 17"])
        .run("test")
        .says(1, "|ERR 17");
    with(&["Pump v2"]).run("test").says(1, "capture ends");
    with(&["Pump v2", "ERR"])
        .run("check a.vcd --allow busy --never-text ERR")
        .says(1, "must never show");
}

#[test]
fn an_update_keeps_masks_and_comments_and_records_nothing_from_an_unusable_trace() {
    let folder = project(firmware(79 * US, 3 * MS, &["Pump v2", "Set"]));
    folder.run("test --update").says(0, "UPDATED a.screens");
    let updated = SCREENS.replace("Ready", "Set  ");
    assert_eq!(
        (folder.read("a.screens"), folder.read("a.baseline")),
        (updated.clone(), BASELINE.to_owned())
    );
    folder
        .write("a.vcd", "junk")
        .run("test --update")
        .says(2, "a.vcd");
    assert_eq!(folder.read("a.screens"), updated);
}

#[test]
fn a_mistake_in_either_file_gets_its_line() {
    let folder = project(usual());
    folder
        .write("a.baseline", BASELINE.replace("worst", "wurst"))
        .run("test")
        .says(2, "a.baseline: line 3");
    folder
        .write("a.baseline", "lcdscope baseline 2\n")
        .run("test")
        .says(2, "a.baseline: line 1");
    folder
        .write("lcdscope.toml", SUITE.replace("expect", "expekt"))
        .run("test")
        .says(2, "line 6: there is no key `expekt`");
    folder
        .write("lcdscope.toml", SUITE.replace("format = 1", "format = 2"))
        .run("test")
        .says(2, "line 1: this is format 2");
}

#[test]
fn the_total_comes_last_and_an_unresolved_limit_can_fail() {
    let folder = project(usual().sampled(1_000_000, 0));
    assert!(
        folder
            .run("check a.vcd b.vcd")
            .out
            .lines()
            .last()
            .unwrap()
            .starts_with("FAILED")
    );
    folder.run("check b.vcd --resolved").says(0, "PASSED");
    folder
        .run("check a.vcd --allow busy --resolved")
        .says(1, "unresolved");
}

#[test]
fn ci_services_are_given_the_cause() {
    let folder = project(firmware(79 * US, 3 * MS, &["Pump v2", "Raedy"]));
    folder
        .shell("GITHUB_ACTIONS=true GITHUB_STEP_SUMMARY=summary.md lcdscope test")
        .says(1, "::error file=");
    assert!(
        ["|Ready", "|Raedy"]
            .iter()
            .all(|row| folder.read("summary.md").contains(row))
    );
    let junit = folder.write("b.vcd", "").run("test --format junit");
    assert!(
        junit.status == 2 && junit.out.contains("the file is empty</error>"),
        "{junit:?}"
    );
}

/// A splash, and then three readings. The times are in milliseconds.
fn kettle(power_on_wait: i64, splash: i64, update: i64, after_clear: i64) -> Vec<u8> {
    let mut bus = Bus::four_wire();
    let lead = bus.now;
    bus.start().print(0, "Kettle").wait(splash * MS);
    bus.timing.long_wait = after_clear * US;
    bus.commands(&[1]);
    for reading in ["Water 70", "Water 80", "Water 90"] {
        bus.print(0, reading).wait(update * MS);
    }
    let mut trace = bus.trace();
    trace
        .changes
        .iter_mut()
        .skip(1)
        .for_each(|change| change.0 += power_on_wait * MS - lead);
    trace.end += power_on_wait * MS - lead;
    trace.vcd()
}

#[test]
fn init_sets_up_a_gate_that_catches_regressions_in_timing() {
    let folder = Folder::new();
    folder
        .write("boot.vcd", kettle(50, 500, 100, 3000))
        .run("init boot.vcd --power-on 0s")
        .says(0, "4 screens compared");
    let files = || ["lcdscope.toml", "boot.screens", "boot.baseline"].map(|name| folder.read(name));
    let recorded = files();
    assert!(
        recorded[1].contains("within 127ms\nlasts 75")
            || recorded[1].contains("within 126ms\nlasts 75"),
        "{}",
        recorded[1]
    );
    folder
        .run("init boot.vcd")
        .says(2, "lcdscope.toml: this file exists");
    folder
        .write("boot.vcd", kettle(50, 510, 103, 3000))
        .run("test --update")
        .says(0, "PASSED");
    assert_eq!(files(), recorded, "a little jitter changes no file");
    for (trace, words) in [
        (kettle(2, 500, 100, 3000), "power-wait"),
        (kettle(50, 40, 100, 3000), "must last"),
        (kettle(50, 500, 1000, 3000), "must come within"),
    ] {
        folder.write("boot.vcd", trace).run("test").says(1, words);
    }
    folder.run("test --update-screens").says(0, "+within 1.26s");
}

#[test]
fn only_a_full_update_accepts_a_new_error_and_it_says_so() {
    let folder = Folder::new();
    folder
        .write("boot.vcd", kettle(50, 500, 100, 3000))
        .run("init boot.vcd")
        .says(0, "PASSED");
    folder.write("boot.vcd", kettle(50, 500, 100, 300));
    folder
        .run("test --update-screens")
        .says(1, "busy (after-clear)");
    folder
        .run("test --update")
        .says(0, "ACCEPTED ERROR busy (after-clear) in boot.vcd");
    assert!(!folder.run("test --update").out.contains("ACCEPTED"));
}

#[test]
fn init_writes_nothing_where_a_file_is_in_the_way_or_a_trace_is_unusable() {
    let folder = Folder::new();
    folder
        .write("a.vcd", kettle(50, 500, 100, 3000))
        .write("b.vcd", "no trace")
        .run("init a.vcd b.vcd")
        .says(2, "b.vcd");
    folder
        .write("a.screens", "mine")
        .run("init a.vcd")
        .says(2, "a.screens: this file exists");
    assert!(
        !folder.has("lcdscope.toml")
            && !folder.has("a.baseline")
            && folder.read("a.screens") == "mine"
    );
}
