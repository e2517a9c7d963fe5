//! Each stage by itself, on input in memory: `cargo bench --features bench --bench stages`.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

mod inputs;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use inputs::{Dialect, Trace};
use lcdscope::bench::{Browser, BusRecording, count_changes};

fn families() -> [(&'static str, Trace); 2] {
    [
        ("hd44780", inputs::characters(false)),
        ("ks0108", inputs::graphics()),
    ]
}

fn readers(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("read");
    for (dialect, repeats) in [
        (Dialect::Vcd, 10),
        (Dialect::SigrokVcd, 10),
        (Dialect::Logic2, 10),
        (Dialect::SigrokCsv, 1),
        (Dialect::SigrokTimedCsv, 1),
        (Dialect::Session, 4),
    ] {
        let bytes: std::sync::Arc<[u8]> = Trace {
            repeats,
            ..inputs::characters(false).sampled(4_000_000, 0)
        }
        .bytes(dialect)
        .into();
        group.throughput(Throughput::Bytes(bytes.len() as u64));
        group.bench_function(format!("{dialect:?}"), |bencher| {
            bencher.iter(|| count_changes(bytes.clone()).unwrap())
        });
    }
}

fn pipeline(criterion: &mut Criterion) {
    for (family, trace) in families() {
        let trace = trace.sampled(10_000_000, 0);
        let (recording, unnamed) = (
            BusRecording::new(trace.vcd().into()).unwrap(),
            trace.clone().unnamed().vcd(),
        );
        let mut group = criterion.benchmark_group(family);
        group.throughput(Throughput::Elements(trace.changes.len() as u64));
        group.bench_function("find strobes", |bencher| {
            bencher.iter(|| recording.find_strobes())
        });
        group.bench_function("replay and check", |bencher| {
            bencher.iter(|| recording.check())
        });
        group.bench_function("read and infer wiring", |bencher| {
            bencher.iter(|| {
                lcdscope::Analysis::from_reader(
                    "bench",
                    std::io::Cursor::new(unnamed.clone()),
                    &Default::default(),
                )
                .unwrap()
            })
        });
    }
}

/// The whole search: sixteen unnamed channels, of which the spare ones move too, and a stuck line.
fn diagnosis(criterion: &mut Criterion) {
    for (family, mut trace) in families() {
        trace.changes.truncate(5000);
        let used = trace.channels.iter().fold(0, |all, (_, mask)| all | mask);
        let spare = (16..32).take(16 - trace.channels.len());
        trace
            .channels
            .extend(spare.map(|bit| (String::new(), 1 << bit)));
        for (index, change) in trace.changes.iter_mut().enumerate() {
            change.1 = change.1 & used & !0x20
                | (index as u32 / 7).wrapping_mul(0x9e37_79b9) & 0xffff_0000;
        }
        let capture = trace.unnamed().vcd();
        criterion.bench_function(
            &format!("{family}/name a stuck line on 16 unnamed channels"),
            |bencher| {
                bencher.iter(|| {
                    let mut analysis = lcdscope::Analysis::from_reader(
                        "bench",
                        std::io::Cursor::new(capture.clone()),
                        &Default::default(),
                    )
                    .unwrap();
                    analysis.by_ref().count();
                    assert!(
                        analysis
                            .findings()
                            .iter()
                            .any(|finding| finding.message().starts_with("DB5 is always low"))
                    );
                })
            },
        );
    }
}

/// Linux only.
fn resident_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(
        status
            .lines()
            .find_map(|line| line.strip_prefix("VmRSS:"))?
            .trim()
            .strip_suffix(" kB")?
            .parse::<f64>()
            .ok()?
            * 1024.0,
    )
}

fn browser(criterion: &mut Criterion) {
    let mut loaded = Vec::new();
    for (family, trace) in families() {
        for repeats in [120, 4] {
            let trace = Trace {
                repeats,
                ..trace.sampled(10_000_000, 0)
            };
            let (bytes, changes): (std::sync::Arc<[u8]>, _) = (
                trace.vcd().into(),
                trace.changes.len() as f64 * repeats as f64,
            );
            let before = resident_bytes();
            let mut browser = Browser::new(bytes.clone());
            let (name, mut step) = (
                format!(
                    "browser/{family}/jump among {} instructions",
                    browser.steps()
                ),
                0,
            );
            if let Some((after, before)) = resident_bytes().zip(before).filter(|_| repeats > 100) {
                println!(
                    "browser/{family}: {:.1} bytes of memory a bus change",
                    (after - before) / changes
                );
            }
            criterion.bench_function(&name, |bencher| {
                bencher.iter(|| {
                    step = (step + browser.steps() * 5 / 13) % browser.steps();
                    browser.jump_and_draw(step)
                })
            });
            // Memory that was freed would be used again, and hide what the next one takes.
            loaded.push((browser, bytes));
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(std::time::Duration::from_secs(1)).measurement_time(std::time::Duration::from_secs(2));
    targets = browser, readers, pipeline, diagnosis
}
criterion_main!(benches);
