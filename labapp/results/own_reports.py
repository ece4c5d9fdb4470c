"""Sets the methods' own reports beside the verdict. They never change what the judge has said."""

from collections.abc import Mapping
from dataclasses import replace

from estimators import METHODS, Finding, joint_verdict
from estimators.arrays import Flags
from estimators.damage.judge import Verdict
from estimators.damage.wording import listed
from labapp.results.follower import MethodState
from labapp.setups.setup import Setup

TRUSS = "No verdict: assess a truss against a recording of it in a sound state."


def with_reports(
    verdict: Verdict, setup: Setup, states: Mapping[str, MethodState], sample: int, covered: Flags
) -> Verdict:
    """Each finding gets the methods that show it too. `covered` is what the judge can judge.

    In the other storeys, what most methods report is given as theirs.
    """
    if setup.truss:
        return replace(verdict, sentences=(TRUSS,))
    now = sample / setup.sample_rate
    own = {name: [d for d in state.damage if d.detected <= now] for name, state in states.items()}
    determined = {name: state.determined for name, state in states.items()}

    def shown(finding: Finding) -> Finding:
        methods = tuple(name for name, each in own.items() if any(map(finding.overlaps, each)))
        voters = sum(each[finding.storey - 1] for each in determined.values())
        return replace(finding, methods=methods, voters=voters)

    theirs = [each for each in joint_verdict(own, determined) if not covered[each.storey - 1]]
    said = tuple(
        f"{finding}, according to {listed([METHODS[name].label for name in finding.methods])}. "
        "These sensors give nothing to check that by."
        for finding in theirs
    )
    if theirs and not covered.any():
        return replace(verdict, findings=tuple(theirs), sentences=said)
    findings = tuple(map(shown, verdict.findings))
    return replace(verdict, findings=findings, remarks=(*verdict.remarks, *said))
