//! A trace as the projects that analyzers save.

use std::io::{Result, Seek, Write};

use serde_json::json;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::trace::Trace;

fn add(zip: &mut ZipWriter<impl Write + Seek>, name: &str, bytes: &[u8]) -> Result<()> {
    zip.start_file(name, SimpleFileOptions::default())?;
    zip.write_all(bytes)
}

fn words(values: &[i64]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

/// Six bits and then sevens, the high ones first.
fn saleae_run(length: i64) -> Vec<u8> {
    let value = length as u64 - 1;
    let more = (0..).find(|more| value >> (7 * more) < 64).unwrap();
    let byte = |left: u32| {
        (value >> (7 * left)) as u8 & 0x7f
            | if left == 0 {
                0
            } else if left == more {
                0x40
            } else {
                0x80
            }
    };
    (0..=more).rev().map(byte).collect()
}

impl Trace {
    /// One channel's runs, as their start, end and level.
    fn runs_of(&self, bit: u32) -> Vec<(i64, i64, bool)> {
        let mut runs: Vec<(i64, i64, bool)> = Vec::new();
        for (start, end, levels) in self.runs() {
            match runs.last_mut() {
                Some(last) if last.2 == (levels & bit != 0) => last.1 = end,
                _ => runs.push((start, end, levels & bit != 0)),
            }
        }
        runs
    }

    pub(super) fn write_saleae(&self, store: u32, out: &mut (impl Write + Seek)) -> Result<()> {
        let (mut zip, rate) = (ZipWriter::new(out), self.rate.unwrap());
        let numbers = 0..self.channels.len();
        let files: Vec<_> = numbers.clone().map(|number| json!({"type": "Digital", "deviceChannel": number, "file": format!("./digital-{number}.bin")})).collect();
        let rows: Vec<_> = numbers.map(|number| json!({"name": self.channels[number].0, "channel": {"type": "Digital", "deviceChannel": number}})).collect();
        add(
            &mut zip,
            "meta.json",
            json!({"version": 19, "binData": files, "data": {"rowsSettings": rows}})
                .to_string()
                .as_bytes(),
        )?;
        for (number, (_, bit)) in self.channels.iter().enumerate() {
            let runs = self.runs_of(*bit);
            let chunks = runs.chunks(if self.repeats > 1 { 4000 } else { 25 });
            let mut bytes = [
                &b"<SALEAE>"[..],
                &store.to_le_bytes(),
                &[100, 0, 0, 0, 1],
                &(rate as f64).to_le_bytes(),
                &[0; 18],
                &words(&[chunks.len() as i64]),
            ]
            .concat();
            for chunk in chunks {
                let ((start, _, level), end) = (chunk[0], chunk[chunk.len() - 1].1);
                let body: Vec<u8> = chunk
                    .iter()
                    .flat_map(|(start, end, _)| saleae_run(end - start))
                    .collect();
                bytes.extend(match store {
                    1 => [
                        words(&[start, end, end - start, rate, 1, body.len() as i64]),
                        body,
                        words(&[1, 0, 0]),
                        vec![level.into(), 0, 0, 0],
                    ]
                    .concat(),
                    _ => [
                        words(&[start, end]),
                        vec![level.into(), 0],
                        words(&[body.len() as i64]),
                        body,
                    ]
                    .concat(),
                });
            }
            add(&mut zip, &format!("digital-{number}.bin"), &bytes)?;
        }
        zip.finish().map(drop).map_err(Into::into)
    }

    pub(super) fn write_dsview(&self, out: &mut (impl Write + Seek)) -> Result<()> {
        let (mut zip, samples) = (ZipWriter::new(out), (self.end * self.repeats) as usize);
        let probes: String = self
            .channels
            .iter()
            .enumerate()
            .map(|(number, (name, _))| format!("probe{number} = {name}\n"))
            .collect();
        let header = format!(
            "[version]\nversion = 2\n[header]\ndevice mode = 0\ntotal samples = {samples}\nsamplerate = {} Hz\n{probes}",
            self.rate.unwrap()
        );
        add(&mut zip, "header", header.as_bytes())?;
        for (number, (_, bit)) in self.channels.iter().enumerate() {
            let mut bits = vec![0u8; samples.div_ceil(8)];
            for (start, end, _) in self.runs_of(*bit).into_iter().filter(|(.., level)| *level) {
                (start as usize..end as usize)
                    .for_each(|sample| bits[sample / 8] |= 1 << (sample % 8));
            }
            for (block, bytes) in bits
                .chunks(if self.repeats > 1 { 2 << 20 } else { 333 })
                .enumerate()
            {
                add(&mut zip, &format!("L-{number}/{block}"), bytes)?;
            }
        }
        zip.finish().map(drop).map_err(Into::into)
    }

    pub(super) fn write_kingst(&self, out: &mut impl Write) -> Result<()> {
        let names: String = self
            .channels
            .iter()
            .enumerate()
            .map(|(number, (name, _))| format!("<chnShowName{number}>{name}</chnShowName{number}>"))
            .collect();
        write!(
            out,
            "<?xml version=\"1.0\"?>\n<settings><global>{names}</global></settings>\n\nkvdat\0\0\0"
        )?;
        out.write_all(&words(&[
            self.end * self.repeats,
            self.rate.unwrap(),
            0,
            16,
        ]))?;
        for (number, (_, bit)) in self.channels.iter().enumerate() {
            let runs = self.runs_of(*bit);
            out.write_all(
                &[
                    &b"##D\0"[..],
                    &[number as u8, runs[0].2.into(), 0, 0],
                    &words(&[runs.len() as i64]),
                ]
                .concat(),
            )?;
            runs.iter()
                .try_for_each(|(_, end, _)| out.write_all(&end.to_le_bytes()[..5]))?;
        }
        Ok(())
    }
}
