"""Do what a careful surveyor does, and end with plain least squares under explicit options.

A step changes something only where the data single it out. Where they cannot decide, it stops.
"""

from dataclasses import replace

from adjust.advice.control_misfit import imprecise_control
from adjust.advice.diagnosis import broken_network
from adjust.advice.examination import Examination
from adjust.advice.findings import Changes, Finding
from adjust.advice.procedure.draft import Procedure, Step
from adjust.advice.procedure.tying import keep_stated_precision, tie_to_control
from adjust.advice.procedure.weighing import noise_model, weighing_step
from adjust.advice.sigmas import is_wrong_scale
from adjust.base import words
from adjust.base.messages import Message, Sentences, distance
from adjust.core.graph import in_some_loop
from adjust.fitting.fit import Fit
from adjust.fitting.noise_model import NoiseModel
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.quality.control import check_control, twins_of

MOST_ROUNDS = 6
"""Each round takes out every fault that is plain, which may uncover smaller ones."""
MOST_SECOND_LOOKS = 4
OUTNUMBERED = 3
"""With this many open faults for each late one, another look would settle little. All stay listed."""
DOF_PER_LATE_FAULT = 3000
"""A fault adds 60 or more to χ², so one in this many degrees of freedom changes the weights by 2 %."""
MOST_STEPS_A_ROUND = 8
"""More faults than this are listed as one step."""
DOF_PER_OPEN_FAULT = 30
"""With this much redundancy for each fault that cannot be placed, the weights can still be estimated."""


def recommend(network: Network, options: Options) -> Procedure:
    procedure = Procedure(network, replace(options, auto=False, undo=()))
    examination = procedure.examine()
    with procedure.retreating():
        procedure.note(_first_look(examination))
        if examination.fit.dof and not _of_baselines(examination.findings) and not _hopeless(examination):
            procedure.note(Message("A first look for blunders in the baselines proved none."))
        examination = _settle_faults(procedure, examination)
        if not _must_stop(procedure, examination):
            _weigh_and_tie(procedure, _mend_units(procedure, examination))
            if not examination.verdict.whole:
                _look_again(procedure)
        procedure.fit()  # so that options which cannot be adjusted are found out here
    procedure.undo(options.undo)
    return procedure


def _look_again(procedure: Procedure) -> None:
    """Under true weights the residuals of a large network may point to faults that they hid before."""
    for _ in range(MOST_SECOND_LOOKS):
        examination, before = procedure.examine(), procedure.options
        late = _plain(examination)
        if not late or len(examination.findings) > OUTNUMBERED * len(late):
            return
        if len(late) * DOF_PER_LATE_FAULT > examination.fit.dof:
            del procedure.steps[procedure.weighed_at :]
            fit = procedure.fit()
            _weigh_and_tie(procedure, replace(examination, fit=fit, twins=twins_of(fit)))
        else:
            _take_before_weighing(procedure, late)
            keep_stated_precision(procedure, examination)
        if procedure.options == before:
            return


def _weigh_and_tie(procedure: Procedure, examination: Examination) -> None:
    """Any plain faults that are still in the baselines are mended for this, and then left out."""
    _drop_wrong_control(procedure, examination)
    procedure.weighed_at, late = len(procedure.steps), _plain(examination)
    procedure.unsettled = [
        finding for finding in _open_findings(procedure, examination) if finding not in late
    ]
    procedure.doubts = examination.doubts
    model = noise_model(examination.mended_free, procedure.given)
    if _measures_every_group(model) or not _weigh_through_control(procedure, examination):
        _weigh_free(procedure, examination, model)
    procedure.unsettled += _take_before_weighing(procedure, late)
    keep_stated_precision(procedure, examination)


def _take_before_weighing(procedure: Procedure, findings: list[Finding]) -> list[Finding]:
    """Return those that the network does not allow."""
    weighing = procedure.steps[procedure.weighed_at :]
    del procedure.steps[procedure.weighed_at :]
    refused = take(procedure, findings)
    procedure.weighed_at = len(procedure.steps)
    procedure.steps += weighing
    return refused


def _weigh_free(procedure: Procedure, examination: Examination, model: NoiseModel) -> None:
    """Weigh the baselines by their own loops, and then test the control against them."""
    place = len(procedure.steps)
    if examination.free.factor:
        procedure.steps.append(weighing_step(model, procedure.given, examination.free.dof))
    held = None if examination.doubts_control(procedure.unsettled) else tie_to_control(procedure, examination)
    if held and examination.free.factor and is_wrong_scale(held, held.variance_factor, held.dof):
        # Control that passes closes more loops, and a few loops of their own can give the wrong scale.
        del procedure.steps[place]
        tied = procedure.mended_fit(examination)
        procedure.steps.append(_tied_weighing(procedure, examination, tied))


def _weigh_through_control(procedure: Procedure, examination: Examination) -> bool:
    """Weigh baselines whose only loops run through the control. Return False if those cannot be relied on."""
    misfit = imprecise_control(examination, check_control(examination.twins))
    procedure.unsettled += [finding for finding in misfit if finding.cause == "control_disagrees"]
    if examination.doubts_control(procedure.unsettled):
        return False
    free, tied = examination.twins.free, procedure.mended_fit(examination)
    if tied.dof <= free.dof or tied.exact:
        return False
    procedure.note(
        Message(
            "Some baselines close loops only through the control, so its errors cannot be told from theirs. "
            "Tied to the control as it is given, and counted the misfit against the baselines."
        )
    )
    procedure.steps.append(_tied_weighing(procedure, examination, tied))
    return True


def _tied_weighing(procedure: Procedure, examination: Examination, tied: Fit) -> Step:
    lost_to_faults = examination.twins.free.dof - examination.free.dof
    return weighing_step(noise_model(tied, procedure.given), procedure.given, tied.dof - lost_to_faults)


def _measures_every_group(model: NoiseModel) -> bool:
    selection = model.fit.selection
    looped = in_some_loop(len(selection.names), selection.start, selection.end)
    return set(model.group[looped].tolist()) == set(model.group.tolist())


def _first_look(examination: Examination) -> Message:
    free = examination.twins.free
    if not free.dof:
        return Message("Adjusted the network free. Its baselines close no loop among themselves.")
    return Message(
        "Adjusted the network free, so that the control could not strain it. With the sigmas as given, the "
        "variance factor is {factor:.3g}, with {dof} degrees of freedom.",
        factor=free.variance_factor,
        dof=free.dof,
    )


def _of_baselines(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if not finding.is_of_control]


def _plain(examination: Examination) -> list[Finding]:
    """The faults in the baselines that the data single out."""
    return [] if _hopeless(examination) else [f for f in _of_baselines(examination.findings) if f.certain]


def _settle_faults(procedure: Procedure, examination: Examination) -> Examination:
    """Each look at a large network is dear, so there the later rounds wait for `_look_again`."""
    for _ in range(MOST_ROUNDS):
        if take(procedure, plain := _plain(examination)) == plain:
            break
        examination = procedure.examine()
        if examination.fit.dof > DOF_PER_LATE_FAULT and not examination.verdict.unexamined:
            break
    return examination


def take(procedure: Procedure, findings: list[Finding]) -> list[Finding]:
    """Make the changes that mend these findings. Return those that the network does not allow."""
    exclusions = [finding for finding in findings if "exclude" in finding.certain]
    numbers = tuple(sorted({number for finding in exclusions for number in finding.baselines}))
    refused = []
    if len(exclusions) > MOST_STEPS_A_ROUND and procedure.allows({"exclude": numbers}):
        sizes = [finding.size or 0.0 for finding in exclusions]
        many = Message(
            "Left out {count} baselines with blunders of {least} to {most}, each singled out by the loops "
            "round it: {numbers}.",
            count=len(numbers),
            least=distance(min(sizes)),
            most=distance(max(sizes)),
            numbers=numbers,
        )
        procedure.steps.append(Step(many, {"exclude": numbers}))
        findings = [finding for finding in findings if "exclude" not in finding.certain]
    for finding in findings:
        if procedure.allows(finding.certain):
            procedure.steps.append(
                Step(Sentences(finding.message, _action(finding.certain)), finding.certain)
            )
        else:
            refused.append(finding)
    return refused


def _action(changes: Changes) -> Message:
    (name, value), *_ = changes.items()
    if name == "exclude" and len(value) == 1:
        return Message("Baseline {number} was left out.", number=value[0])
    if name in ("exclude", "exclude_measurements"):
        numbers = value if name == "exclude" else list(map(words.measurement, value))
        return Message("Left out: {numbers}.", numbers=numbers)
    if name == "check":
        return Message("Now a check point: {names}.", names=value)
    return Message("This was applied.")


def _hopeless(examination: Examination) -> Finding | None:
    return examination.wrong_axes or broken_network(examination)


def _must_stop(procedure: Procedure, examination: Examination) -> bool:
    """Weights that were estimated with a blunder among the residuals would only hide it."""
    if hopeless := _hopeless(examination):
        procedure.unsettled = [hopeless]
        return True
    unplaced = [found for found in _of_baselines(examination.findings) if found.cause != "station_name"]
    if examination.free.dof < DOF_PER_OPEN_FAULT * len(unplaced) and unplaced:
        procedure.unsettled = unplaced
        return True
    return False


def _mend_units(procedure: Procedure, examination: Examination) -> Examination:
    factor = examination.free.factor
    slip = examination.wrong_unit(factor, examination.free.dof) if factor else None
    return procedure.examine() if slip and not take(procedure, [slip]) else examination


def _is_users_choice(procedure: Procedure, finding: Finding) -> bool:
    """A datum that the user chose stays, and so does control that they picked out by name."""
    given, known = procedure.given, procedure.network.known
    if "datum" in finding.certain:
        return given.datum != "given"
    in_files = {procedure.network.names[station] for station in known.station[known.role == "control"]}
    return set(given.control) != in_files and bool(set(given.control) & set(finding.stations))


def _drop_wrong_control(procedure: Procedure, examination: Examination) -> None:
    findings = [found for found in examination.findings if found.is_of_control and found.certain]
    take(procedure, [finding for finding in findings if not _is_users_choice(procedure, finding)])


def _open_findings(procedure: Procedure, examination: Examination) -> list[Finding]:
    made = [step.changes for step in procedure.steps if step.changes]
    return [finding for finding in examination.findings if finding.certain not in made]
