//! Makes large captures, and times the whole of `lcdscope check` on them beside its peers.
//!
//! `cargo bench --bench compare`; add `-- --no-sigrok` to leave out the slowest peer, or the names
//! of parts, such as `-- serial small`, to run only those.

mod inputs;

use std::fs::{self, File};
use std::io::{BufWriter, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use inputs::{Dialect, Link, Trace};

const LCDSCOPE: &str = env!("CARGO_BIN_EXE_lcdscope");
const LEAST_BYTES: i64 = 100_000_000;
const RUNS: usize = 5;

fn make(name: &str, mut trace: Trace, dialect: Dialect, bytes: i64) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    if !path.exists() {
        // An archive is sized by what it holds, and not by how well that compresses.
        let once = match dialect {
            Dialect::Session | Dialect::DsViewProject => {
                trace.end * trace.channels.len().div_ceil(8) as i64 / 4
            }
            Dialect::Saleae3 => trace.bytes(Dialect::Vcd).len() as i64,
            _ => trace.bytes(dialect).len() as i64,
        };
        trace.repeats = bytes / once + 1;
        let draft = path.with_extension("part");
        trace
            .write(dialect, &mut BufWriter::new(File::create(&draft).unwrap()))
            .unwrap();
        fs::rename(draft, &path).unwrap();
    }
    path
}

fn time(work: impl FnOnce()) -> Duration {
    let began = Instant::now();
    work();
    began.elapsed()
}

fn run(command: &mut Command, out: Stdio) -> Duration {
    time(|| {
        assert!(
            matches!(
                command
                    .stdout(out)
                    .stderr(Stdio::null())
                    .status()
                    .unwrap()
                    .code(),
                Some(0 | 1)
            ),
            "{command:?} failed"
        )
    })
}

fn best(mut measure: impl FnMut() -> Duration) -> f64 {
    (0..RUNS).map(|_| measure()).min().unwrap().as_secs_f64()
}

fn check(path: &Path) -> f64 {
    best(|| run(Command::new(LCDSCOPE).arg("check").arg(path), Stdio::null()))
}

fn count_lines(path: &Path) -> f64 {
    best(|| run(Command::new("wc").arg("-l").arg(path), Stdio::null()))
}

fn times_as_long(seconds: Option<f64>, own: f64) -> String {
    seconds.map_or("-".to_owned(), |seconds| format!("{:.1}x", seconds / own))
}

fn megabytes(path: &Path) -> u64 {
    fs::metadata(path).unwrap().len() / 1_000_000
}

fn decode_to_file(path: &Path) -> f64 {
    let output = path.with_extension("jsonl");
    best(|| {
        let taken = run(
            Command::new(LCDSCOPE)
                .args(["decode", "--format", "jsonl"])
                .arg(path),
            File::create(&output).unwrap().into(),
        );
        fs::remove_file(&output).unwrap();
        taken
    })
}

fn inflate(path: &Path) {
    let (mut zip, mut buffer) = (
        zip::ZipArchive::new(File::open(path).unwrap()).unwrap(),
        vec![0; 128 << 10],
    );
    for index in 0..zip.len() {
        let mut entry = zip.by_index(index).unwrap();
        while entry.read(&mut buffer).unwrap() > 0 {}
    }
}

fn load_with_wellen(path: &Path) {
    let mut waves = wellen::simple::read(path).unwrap();
    let signals: Vec<_> = waves
        .hierarchy()
        .all_vars()
        .map(|var| waves.hierarchy()[var].signal_ref())
        .collect();
    waves.load_signals_multi_threaded(&signals);
}

fn sigrok(path: &Path, trace: &Trace, dialect: Dialect) -> Option<f64> {
    let format = match dialect {
        Dialect::Vcd | Dialect::SigrokVcd => {
            format!("vcd:downsample={}", 1_000_000_000 / trace.rate?)
        }
        Dialect::SigrokCsv => format!("csv:header=false:start_line=5:samplerate={}", trace.rate?),
        Dialect::Session => String::new(),
        _ => return None,
    };
    let name = |wanted: &str| {
        trace
            .channels
            .iter()
            .position(|(name, _)| name == wanted)
            .map(|number| {
                if dialect == Dialect::SigrokCsv {
                    number.to_string()
                } else {
                    wanted.to_owned()
                }
            })
    };
    let data: String = (0..8)
        .filter_map(|bit| name(&format!("DB{bit}")))
        .enumerate()
        .map(|(place, channel)| format!(":d{place}={channel}"))
        .collect();
    let decoder = format!("parallel:clk={}{data}:clock_edge=falling", name("E")?);
    sigrok_decoder(path, &format, &decoder)
}

/// One run. The decoder may abort on exit after finishing, so only its output is checked.
fn sigrok_decoder(path: &Path, format: &str, decoder: &str) -> Option<f64> {
    let mut command = Command::new("sigrok-cli");
    command
        .arg("-i")
        .arg(path)
        .args(["-P", decoder])
        .args(["-I", format].into_iter().filter(|_| !format.is_empty()));
    let began = Instant::now();
    let output = command.output().ok()?;
    (output.stdout.len() > 1000).then(|| began.elapsed().as_secs_f64())
}

/// By GNU time, in MiB.
fn peak_memory(path: &Path) -> String {
    let output = Command::new("time")
        .args(["-f", "%M", LCDSCOPE, "check"])
        .arg(path)
        .output()
        .ok();
    let kibibytes = output.and_then(|output| {
        String::from_utf8_lossy(&output.stderr)
            .lines()
            .last()?
            .parse::<f64>()
            .ok()
    });
    kibibytes.map_or("needs GNU time".to_owned(), |kibibytes| {
        format!("{:.0} MiB", kibibytes / 1024.0)
    })
}

fn formats(with_sigrok: bool) {
    let kinds = [
        ("VCD, a change a line", "lines.vcd", Dialect::Vcd),
        ("VCD, sigrok's layout", "sigrok.vcd", Dialect::SigrokVcd),
        ("CSV, a row per sample", "samples.csv", Dialect::SigrokCsv),
        (
            "CSV, a timed row per sample",
            "timed.csv",
            Dialect::SigrokTimedCsv,
        ),
        ("CSV, a row per change", "changes.csv", Dialect::Logic2),
        ("`.sr`", "session.sr", Dialect::Session),
        ("`.dsl`", "project.dsl", Dialect::DsViewProject),
        ("`.sal`", "project.sal", Dialect::Saleae3),
        ("`.kvdat`", "project.kvdat", Dialect::Kingst),
    ];
    println!(
        "| Input | Family | MB | `check` | Against reading it | wellen | sigrok-cli | `decode` | Memory |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (title, name, dialect) in kinds {
        for (family, trace) in [
            ("hd44780", inputs::characters(false)),
            ("ks0108", inputs::graphics()),
        ] {
            let trace = trace.sampled(
                if matches!(dialect, Dialect::Session | Dialect::DsViewProject) {
                    25_000_000
                } else {
                    10_000_000
                },
                0,
            );
            let path = make(
                &format!("{family}-{name}"),
                trace.clone(),
                dialect,
                LEAST_BYTES,
            );
            let (baseline, reading) = match dialect {
                Dialect::Session | Dialect::DsViewProject | Dialect::Saleae3 => {
                    ("inflating", best(|| time(|| inflate(&path))))
                }
                _ => ("`wc -l`", count_lines(&path)),
            };
            let own = check(&path);
            let slower = |seconds: Option<f64>| times_as_long(seconds, own);
            let wellen = slower(
                name.ends_with("vcd")
                    .then(|| best(|| time(|| load_with_wellen(&path)))),
            );
            let sigrok = slower(
                (with_sigrok && family == "hd44780")
                    .then(|| sigrok(&path, &trace, dialect))
                    .flatten(),
            );
            let (size, decode) = (megabytes(&path), slower(Some(decode_to_file(&path))));
            println!(
                "| {title} | {family} | {size} | {:.0} ms | {:.1}x {baseline} | {wellen} | {sigrok} | {decode} | {} |",
                own * 1e3,
                own / reading,
                peak_memory(&path)
            );
        }
    }
}

fn serial_links(with_sigrok: bool) {
    const RATE: i64 = 8_000_000;
    println!(
        "\n| SSD1306, as VCD | MB | `check` | Against `wc -l` | sigrok-cli | `test` | `test --update` | Memory |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (title, link, frames, decoder) in [
        ("SPI", Link::Spi, 400, "spi:clk=SCK:mosi=MOSI:cs=CS"),
        ("I2C", Link::I2c, 320, "i2c:scl=SCL:sda=SDA"),
    ] {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let (path, project) = (folder.join("oled.vcd"), folder.join("oled.toml"));
        let trace = inputs::oled(link, frames).sampled(RATE, 0);
        fs::write(&path, trace.vcd()).unwrap();
        let listed = "format = 1\n[[trace]]\nfile = 'oled.vcd'\nexpect = 'oled.screens'\n";
        fs::write(&project, listed).unwrap();
        let test = |flags: &[&str]| {
            let mut command = Command::new(LCDSCOPE);
            command.args(["test", "--config"]).arg(&project).args(flags);
            run(&mut command, Stdio::null())
        };
        let screens = path.with_extension("screens");
        let update = best(|| {
            // Only the first run has none to remove.
            let _ = fs::remove_file(&screens);
            test(&["--update"])
        });
        let (own, guarded) = (check(&path), best(|| test(&[])));
        let format = format!("vcd:downsample={}", 1_000_000_000 / RATE);
        let sigrok = with_sigrok.then(|| sigrok_decoder(&path, &format, decoder));
        println!(
            "| {title}, {frames} frames | {} | {:.0} ms | {:.1}x | {} | {:.1}x | {:.1}x | {} |",
            megabytes(&path),
            own * 1e3,
            own / count_lines(&path),
            times_as_long(sigrok.flatten(), own),
            guarded / own,
            update / own,
            peak_memory(&path)
        );
    }
}

fn designs() {
    println!(
        "\n| Whole design | MB | `check` | Against `wc -l` | wellen | Memory |\n|---|--:|--:|--:|--:|--:|"
    );
    for frames in [35, 350] {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("design.vcd");
        let mut out = BufWriter::new(File::create(&path).unwrap());
        inputs::write_design(&inputs::clocked(frames), &mut out).unwrap();
        out.into_inner().unwrap();
        let (own, reading) = (check(&path), count_lines(&path));
        let wellen = best(|| time(|| load_with_wellen(&path)));
        println!(
            "| VCD | {} | {:.0} ms | {:.1}x | {:.1}x | {} |",
            megabytes(&path),
            own * 1e3,
            own / reading,
            wellen / own,
            peak_memory(&path)
        );
        let fst = path.with_extension("fst");
        let converted = Command::new("vcd2fst").args([&path, &fst]).output();
        if converted.is_ok_and(|output| output.status.success()) {
            let (own, wellen) = (check(&fst), best(|| time(|| load_with_wellen(&fst))));
            println!(
                "| The same as FST | {} | {:.0} ms | - | {:.1}x | {} |",
                megabytes(&fst),
                own * 1e3,
                wellen / own,
                peak_memory(&fst)
            );
            fs::remove_file(fst).unwrap();
        }
        fs::remove_file(path).unwrap();
    }
}

fn other_work() {
    let path = make(
        "hd44780-lines.vcd",
        inputs::characters(false).sampled(10_000_000, 0),
        Dialect::Vcd,
        LEAST_BYTES,
    );
    println!("\n| On the first VCD | Against `check` |\n|---|--:|");
    let plain = check(&path);
    let lcdscope =
        |words: &[&str]| best(|| run(Command::new(LCDSCOPE).args(words).arg(&path), Stdio::null()));
    println!(
        "| `check --expect-text`, never shown | {:.1}x |",
        lcdscope(&["check", "--expect-text", "never shown"]) / plain
    );
    println!(
        "| `diff` with itself | {:.1}x |",
        lcdscope(&["diff", path.to_str().unwrap()]) / plain
    );
}

fn tenfold() {
    println!("\n| Ten times the size | MB | `check` | Memory |\n|---|--:|--:|--:|");
    for (title, dialect) in [
        ("`.dsl`", Dialect::DsViewProject),
        ("`.sal`", Dialect::Saleae3),
        ("`.kvdat`", Dialect::Kingst),
    ] {
        let path = make(
            "tenfold",
            inputs::characters(false).sampled(25_000_000, 0),
            dialect,
            LEAST_BYTES * 10,
        );
        println!(
            "| {title} | {} | {:.0} ms | {} |",
            megabytes(&path),
            check(&path) * 1e3,
            peak_memory(&path)
        );
        fs::remove_file(path).unwrap();
    }
}

fn violations() {
    println!("\n| VCD in which every strobe violates | `check` | Memory |\n|---|--:|--:|");
    for factor in [1, 10] {
        let path = make(
            "violating.vcd",
            inputs::characters(true).sampled(100_000_000, 0),
            Dialect::Vcd,
            LEAST_BYTES * factor,
        );
        println!(
            "| {} MB | {:.0} ms | {} |",
            megabytes(&path),
            run(
                Command::new(LCDSCOPE).arg("check").arg(&path),
                Stdio::null()
            )
            .as_secs_f64()
                * 1e3,
            peak_memory(&path)
        );
        fs::remove_file(path).unwrap();
    }
}

fn small_captures() {
    println!("\n| Small capture | `check`, start to exit |\n|---|--:|");
    for name in [
        "liquidcrystal-16x2.vcd",
        "logic2-unnamed.csv",
        "liquidcrystal-i2c.vcd",
        "u8g2-128x64.vcd.gz",
        "st7920-u8g2-spi.sr",
        "saleae-trimmed.sal",
    ] {
        println!(
            "| `fixtures/{name}` | {:.1} ms |",
            check(
                &Path::new(env!("CARGO_MANIFEST_DIR"))
                    .join("fixtures")
                    .join(name)
            ) * 1e3
        );
    }
}

fn main() {
    let (flags, wanted): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|word| word.starts_with('-'));
    let with_sigrok = !flags.iter().any(|flag| flag == "--no-sigrok");
    let parts: [(&str, &dyn Fn()); 7] = [
        ("formats", &|| formats(with_sigrok)),
        ("serial", &|| serial_links(with_sigrok)),
        ("designs", &designs),
        ("commands", &other_work),
        ("tenfold", &tenfold),
        ("violations", &violations),
        ("small", &small_captures),
    ];
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            part();
        }
    }
}
