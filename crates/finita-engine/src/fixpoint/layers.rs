//! Rounds in which each row is noted with the round that gave it.

use finita_ir::RelationId;

use super::plans::Plans;
use super::{Member, Rounds, Run, Stratum};
use crate::storage::Relation;
use crate::value::FIRST_WIDE;
use crate::{Error, Layers, Rows};

/// Runs the last stage, which has all rules. The `facts` of each relation count for round 1.
pub(crate) fn evaluate_in_layers(
    run: &Run<'_>,
    relations: &mut [Relation],
    mut facts: Vec<Rows>,
    goal: RelationId,
    most_rounds: u32,
) -> Result<Layers, Error> {
    let (number, workers) = (run.schedule.stages.len() - 1, &mut run.workers());
    let stage = &run.schedule.stages[number];
    run.options.control.enter_stratum(1, 1, goal);
    workers.iter_mut().for_each(|worker| worker.enter(stage, run.options.profile));
    let members =
        stage.members.iter().map(|it| Member::new(relations[it.index()].take())).collect();
    let stratum = Stratum { run, number, stage, finished: relations, plans: Plans::default() };
    let mut rounds = Rounds::new(&stratum, members, 0, run.mode);
    let mut countdowns = rounds.start_counting(workers)?;
    rounds.members.iter_mut().for_each(|member| member.delta = member.full.copy());

    let arity = |member: &RelationId| run.kinds[member.index()].len();
    let mut noted = Vec::from_iter(stage.members.iter().map(|it| Rows::new(1 + arity(it))));
    let is_complete = loop {
        let (round, mut cells) = (rounds.round as u32, Vec::new());
        for (member, rows) in
            rounds.members.iter().zip(&mut noted).filter(|it| it.0.delta.len() > 0)
        {
            cells.resize(rows.arity(), round);
            member.delta.for_each_row(|row| {
                cells[1..].copy_from_slice(&row[..rows.arity() - 1]);
                rows.push(&cells);
            });
        }
        if round > 0 && !rounds.has_delta() {
            break true;
        } else if rounds.member(goal).is_some_and(|goal| goal.full.len() > 0)
            || round >= most_rounds.min(FIRST_WIDE - 1)
        {
            break false;
        }
        rounds.count_down(&mut countdowns, &mut workers[0]);
        rounds.round += 1;
        rounds.derive(workers, |version| version.delta.is_some() || round == 0)?;
        let derived = rounds.absorb(workers);
        rounds.count(derived)?;
        rounds.store_counted(&mut countdowns, workers)?;
        for (at, member) in stage.members.iter().enumerate().filter(|_| round == 0) {
            let rows = std::mem::replace(&mut facts[member.index()], Rows::new(0));
            rounds.add_to_delta(at, rows, &mut workers[0]);
        }
    };
    Ok(Layers { rows: stage.members.iter().copied().zip(noted).collect(), is_complete })
}
