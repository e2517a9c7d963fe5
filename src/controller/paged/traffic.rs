//! What the drivers of a paged controller send.

use std::marker::PhantomData;

use super::{Model, survey};
use crate::controller::traffic::{Config, FirstTraffic, Given, TrafficModel};
use crate::error::Result;
use crate::link::Interface;
use crate::model::LogOdds;
use crate::model::grammar::Grammar;
use crate::module::Dialect;

pub(super) struct Traffic<M>(pub PhantomData<fn() -> M>);

impl<M: Model> Traffic<M> {
    const GRAMMAR: &'static Grammar = &Grammar {
        arguments: |code| {
            M::commands(false)
                .iter()
                .find(|command| command.holds(code) && command.is_known_to(Dialect::Plain))
                .map_or(0, |command| command.arguments)
        },
        ..Grammar::of_dots(|code| M::odds(code).exp(), survey::structure::<M>)
    };
}

impl<M: Model> TrafficModel for Traffic<M> {
    fn grammar(&self) -> &'static Grammar {
        Self::GRAMMAR
    }

    fn prior(&self, interface: Interface) -> Option<LogOdds> {
        M::INTERFACES
            .iter()
            .find(|(own, _)| *own == interface)
            .map(|&(_, prior)| prior)
    }

    fn configure(&self, traffic: &FirstTraffic, given: Given) -> Result<Config> {
        let (mut module, opening) = (
            given.module_or(traffic.family, Dialect::Plain)?,
            traffic.latches(),
        );
        if given.module.is_none() && M::HAS_FASTER_CLONES {
            let rules = |limits: &[(crate::Rule, crate::Time)]| {
                limits.iter().map(|&(rule, _)| rule).collect()
            };
            (module.unconfirmed, module.serial_unconfirmed) =
                (rules(&module.limits), rules(&module.serial_limits));
        }
        let (geometry, notices) = survey::fit::<M>(&opening, &module, given.geometry);
        Ok(Config::new(module, geometry, opening, notices))
    }
}
