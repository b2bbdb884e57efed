"""The procedure for a mixed network: first its baselines, as if they were alone, and then all of it."""

from dataclasses import replace

from adjust.advice.findings import Finding, applied
from adjust.advice.measurements.diagnosis import findings_of, wrong_sigmas
from adjust.advice.measurements.review import review, weighting
from adjust.advice.procedure.draft import Procedure, Step
from adjust.advice.procedure.recipe import MOST_ROUNDS, recommend, take
from adjust.advice.procedure.tying import KEEPING_PRECISION
from adjust.base.errors import unless_refused
from adjust.base.messages import Message, Sentences
from adjust.fitting.alone import baselines_alone
from adjust.fitting.selection import select
from adjust.model.network import Network
from adjust.model.options import Options


def recommend_whole(network: Network, options: Options) -> Procedure:
    given = replace(options, auto=False, undo=())
    selection = select(network, given) if network.is_mixed else None
    if not (selection and selection.outline):
        return recommend(network, options)
    procedure = Procedure(network, given)
    if alone := baselines_alone(network, selection, given):
        first = recommend(alone.network, alone.options)
        procedure.note(Message("First the baselines were taken alone."))
        procedure.steps += first.steps
        procedure.unsettled, procedure.doubts = first.unsettled, first.doubts
    with procedure.retreating():
        _settle_measurements(procedure)
    procedure.undo(options.undo)
    return procedure


def _settle_measurements(procedure: Procedure) -> None:
    fit = procedure.fit()
    procedure.note(
        Message(
            "Adjusted the whole network. Its variance factor is {factor:.3g}, with {dof} degrees of freedom.",
            factor=fit.variance_factor,
            dof=fit.dof,
        )
        if fit.dof
        else Message("Adjusted the whole network. No observation checks another.")
    )
    reviewed = review(fit)
    for _ in range(MOST_ROUNDS):
        plain = [
            found
            for found in findings_of(fit, reviewed)
            if found.certain and _loses_no_mark(procedure, found)
        ]
        if take(procedure, plain) == plain:
            break
        reviewed = review(fit := procedure.fit())
    if (reviewed.factors != 1).any():
        reweighted = Sentences(
            wrong_sigmas(fit, reviewed.factors).message, Message("Each kind was given its own factor.")
        )
        procedure.steps.append(Step(reweighted, weighting(fit, reviewed.factors)))
    fit = procedure.fit()
    if fit.selection.has_weighted_control and fit.a_posteriori and fit.variance_factor < 1 and not fit.exact:
        procedure.steps.append(KEEPING_PRECISION)


def _loses_no_mark(procedure: Procedure, finding: Finding) -> bool:
    if set(finding.certain.get("check", ())) & set(procedure.given.control):  # the user chose it by name
        return False
    after = unless_refused(lambda: select(procedure.network, applied(procedure.options, finding.certain)))
    return bool(after and after.determined.sum() == procedure.fit().selection.determined.sum())
