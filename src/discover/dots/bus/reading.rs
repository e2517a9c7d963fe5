//! One choice of the strobe, D/C and the eight data lines, and the accounts that can be given of it.

use itertools::{Itertools, iproduct};

use super::strobes::Strobes;
use crate::Time;
use crate::controller::Latch;
use crate::controller::port::{Port, Way};
use crate::diagnose::fault::Fault;
use crate::discover::dots::LONGEST_START_UP;
use crate::discover::dots::order::{self, Commands, IN_ORDER, Order, REVERSED};
use crate::discover::dots::ranking::{Ranking, ports};
use crate::line::Line;
use crate::link::Source;
use crate::model::sample::Pulse;
use crate::model::strokes::Strokes;
use crate::module::Family;

pub(super) const KIND_INVERTED: Fault = Fault::Inverted(Line::Rs);

/// The order of the data lines, and what is wrong with them or with D/C.
#[derive(Clone, Copy)]
pub(super) struct Account {
    pub order: Order,
    pub fault: Fault,
}

impl Account {
    pub(super) fn sound(order: Order) -> Account {
        Account {
            order,
            fault: Fault::None,
        }
    }

    /// From the levels of the channels to the command that a family's driver most likely meant.
    fn mending(self, family: Family) -> impl Fn(u8) -> u8 {
        let (arrange, loss) = (order::arranging(self.order), self.fault.loss().0);
        let weight = |code| order::usage(family).weights[usize::from(code)];
        let likeliest = (loss != Default::default()).then(|| loss.likeliest(weight, false));
        move |levels| match &likeliest {
            Some(likeliest) => likeliest[usize::from(loss.observe(arrange(levels), false))],
            None => arrange(levels),
        }
    }
}

pub(super) struct Reading {
    pub enable: Source,
    /// High for data.
    pub kind: Source,
    pub data: [Source; 8],
    pub is_named: bool,
    /// With the data lines in the order of `data`.
    latches: Vec<Latch>,
    commands: Commands,
    /// The level of a D/C that never moves. All bytes are then taken for commands, and only the first kept.
    pub stuck_kind: Option<bool>,
    pub count: usize,
    pub first: Time,
    pub usual_levels: u64,
}

/// The data lines that stand still through `bytes`, and the pairs of the others that move as one.
fn idle_lines(bytes: impl Iterator<Item = u8> + Clone) -> Vec<u8> {
    let levels = |bit: u8| bytes.clone().map(move |byte| byte >> bit & 1);
    let (still, moving): (Vec<u8>, Vec<u8>) = (0..8).partition(|&bit| levels(bit).all_equal());
    let joined = moving
        .into_iter()
        .array_combinations()
        .filter(|&[one, other]| levels(one).eq(levels(other)));
    still
        .into_iter()
        .map(|bit| 1 << bit)
        .chain(joined.map(|[one, other]| 1 << one | 1 << other))
        .collect()
}

impl Reading {
    pub(super) fn all(strobes: &Strobes) -> Vec<Reading> {
        let named = strobes.named_data();
        let with_kind = |kind: Source| {
            let choices = named.map_or_else(|| strobes.unnamed_data(kind), |data| vec![data]);
            choices
                .into_iter()
                .filter_map(move |data| Reading::new(strobes, kind, data, named.is_some()))
        };
        strobes.kinds().into_iter().flat_map(with_kind).collect()
    }

    fn new(strobes: &Strobes, kind: Source, data: [Source; 8], is_named: bool) -> Option<Reading> {
        let latch = |pulse: &Pulse| Latch {
            byte: data
                .iter()
                .rev()
                .fold(0, |byte, line| byte << 1 | u8::from(line.level(pulse.high))),
            rs: kind.level(pulse.high),
            rw: false,
        };
        let mut latches = strobes.writes.iter().map(latch).collect_vec();
        let stuck_kind = latches.iter().map(|latch| latch.rs).all_equal_value().ok();
        if stuck_kind.is_some() {
            latches.truncate(LONGEST_START_UP / 6);
            latches.iter_mut().for_each(|latch| latch.rs = false);
        }
        let commands = latches.iter().filter(|latch| !latch.rs);
        Some(Reading {
            enable: strobes.enable,
            kind,
            data,
            is_named,
            commands: Commands::of(commands.map(|latch| latch.byte))?,
            latches,
            stuck_kind,
            count: strobes.writes.len(),
            usual_levels: strobes.usual_levels(),
            first: strobes.writes.first()?.fall,
        })
    }

    pub(super) fn strokes(&self) -> Strokes {
        Strokes::of(&self.latches)
    }

    /// The families that suit the way up of D/C, or that would once it is inverted.
    pub(super) fn ports(
        &self,
        fault: Fault,
    ) -> impl Iterator<Item = (Family, &'static Port)> + use<> {
        ports(
            Way::Parallel,
            self.kind.is_inverted() != (fault == KIND_INVERTED),
        )
    }

    pub(super) fn opens_with_a_start_up(&self) -> bool {
        const SHORTEST: usize = 5;
        self.latches
            .iter()
            .take_while(|latch| !latch.rs)
            .map(|latch| latch.byte)
            .unique()
            .count()
            >= SHORTEST
    }

    pub(super) fn ranking(&self, account: Account) -> Ranking {
        let ranking = Ranking::by(self.ports(account.fault), |family, port| {
            let (mend, arrange) = (account.mending(family), order::arranging(account.order));
            let read = |&latch: &Latch| Latch {
                byte: if latch.rs {
                    arrange(latch.byte)
                } else {
                    mend(latch.byte)
                },
                ..latch
            };
            (port.weigh)(&self.latches.iter().map(read).collect_vec())
        });
        // A command that is mended wrongly may spoil all that follows, or pass for a sign of one family.
        if self.stuck_kind.is_some() || account.fault != Fault::None {
            ranking.by_opening()
        } else {
            ranking
        }
    }

    /// Such lines are broken, or have had nothing to carry. Either way they cannot show their order.
    fn idle_lines(&self) -> Vec<u8> {
        idle_lines(self.latches.iter().map(|latch| latch.byte))
    }

    pub(super) fn shows_its_order(&self) -> bool {
        self.idle_lines().is_empty()
    }

    /// Each fault that would keep lines as idle as they are, and an inverted D/C.
    pub(super) fn faulty_accounts(&self) -> Vec<Account> {
        let orders = [IN_ORDER, REVERSED]
            .into_iter()
            .take(if self.is_named { 1 } else { 2 });
        let idle = self
            .idle_lines()
            .into_iter()
            .filter(|_| self.stuck_kind.is_none());
        let (mut still, joined): (Vec<u8>, Vec<u8>) =
            idle.partition(|lines| lines.is_power_of_two());
        still.extend((still.len() > 1).then(|| still.iter().sum::<u8>()));
        let accounts = |order: Order| {
            let lines = |&places: &u8| u32::from(order::arranging(order)(places));
            let stuck = still
                .iter()
                .map(lines)
                .map(|lines| Fault::Stuck { lines, from: 0 });
            let pairs = joined
                .iter()
                .filter_map(|places| Line::each_in(lines(places)).collect_array());
            let bridged =
                iproduct!(pairs, [false, true]).map(|([line, other], high_wins)| Fault::Bridged {
                    line,
                    partner: Some(other),
                    high_wins,
                });
            let inverted = self.stuck_kind.is_none().then_some(KIND_INVERTED);
            stuck
                .chain(bridged)
                .chain(inverted)
                .map(|fault| Account { order, fault })
                .collect_vec()
        };
        orders.flat_map(accounts).collect()
    }

    /// In nats, before its commands are weighed. A varied picture uses each of its rows by itself,
    /// though a font may leave out the outer ones, and then only varied commands would use those lines.
    pub(super) fn prior(&self, account: Account) -> f32 {
        const A_COLUMN: f32 = 0.4;
        const MOST: f32 = 10.0;
        const OUTER_ROWS: [u8; 2] = [0x01, 0x80];
        const VARIED_COMMANDS: usize = 6;
        let by_the_picture = || {
            let strokes = self.strokes();
            match idle_lines(strokes.columns().iter().copied())[..] {
                [only]
                    if !OUTER_ROWS.contains(&only) || self.commands.kinds() >= VARIED_COMMANDS =>
                {
                    MOST.min(A_COLUMN * strokes.columns().len() as f32)
                }
                _ => 0.0,
            }
        };
        order::prior(account.order)
            + match account.fault {
                Fault::None | KIND_INVERTED => -account.fault.odds(),
                fault => by_the_picture() - fault.odds(),
            }
    }

    /// The best that any family with a port, or any without, makes of the commands alone.
    pub(super) fn sketch(&self, has_port: bool) -> (f32, Order) {
        let suits = |family: Family, fault: Fault| match has_port {
            true => self.ports(fault).any(|(suited, _)| suited == family),
            false => family.traits().port.is_none(),
        };
        let may_be_any = !has_port || self.shows_its_order();
        let faulty = self
            .faulty_accounts()
            .into_iter()
            .map(|account| (account, self.prior(account)))
            .collect_vec();
        let sketches = |&family: &Family| {
            let odds = &order::usage(family).odds;
            let sound =
                suits(family, Fault::None).then(|| self.commands.best_order(odds, may_be_any));
            let own = faulty
                .iter()
                .filter(move |(account, _)| suits(family, account.fault));
            own.map(move |(account, prior)| {
                (
                    self.commands.nats(odds, account.mending(family)) + prior,
                    account.order,
                )
            })
            .chain(sound)
        };
        let families = Family::ALL
            .iter()
            .filter(|family| family.traits().port.is_some() == has_port);
        let best = families
            .flat_map(sketches)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        best.unwrap_or((f32::MIN, IN_ORDER))
    }

    pub(super) fn is_high(&self, place: u8) -> bool {
        self.latches
            .last()
            .is_some_and(|latch| latch.byte >> place & 1 == 1)
    }
}
