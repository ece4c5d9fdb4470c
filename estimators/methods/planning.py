"""Makes a method's plan, and from that all that lies between the samples and the estimates."""

from typing import TYPE_CHECKING

from estimators.methods import requirements
from estimators.methods.method import CannotRunError, Method
from estimators.methods.plan import Plan, model_for
from estimators.methods.published import defaults
from estimators.methods.settings import PaperSettings, Settings, Tuning, Used
from estimators.methods.support import assumptions
from estimators.model.identifiability import determined_storeys
from estimators.model.structure import Sensors, Structure
from estimators.model.truss import Truss

if TYPE_CHECKING:
    from estimators.methods.estimates import Pipeline


FEWEST_PER_CYCLE = 6
"""Samples in a cycle of the top mode, below which a method's notes warn of the rate."""
EFFECTIVE = (
    "A truss has more modes than sensors, so these are effective values, which differ from the FE "
    "reference. Damage shows against a recording of the sound truss."
)


def make_plan(
    method: Method, structure: Structure, sensors: Sensors, settings: Settings | None = None
) -> Plan:
    """Raises `CannotRunError` unless the sensors let the method determine some storey."""
    sensors.check(structure)
    method.check(structure, sensors)
    if settings and isinstance(settings, PaperSettings) != method.published:
        raise ValueError(f"{type(settings).__name__} is not for {method.name}")
    tuning = settings if isinstance(settings, Tuning) else Tuning()
    if method.form != "improved":  # the papers' model is a shear frame
        structure = structure.with_members(None)
    model = model_for(method, structure, sensors, tuning)
    shear_frame = model_for(method, structure.with_members(None), sensors, tuning)
    determined, truss = determined_storeys(shear_frame), isinstance(structure, Truss)
    if not determined.any():
        raise CannotRunError("these sensors cannot determine any storey")
    notes, used = [EFFECTIVE] if truss else [], Used()
    notes += assumptions(model)
    if method.published:
        given = settings if isinstance(settings, PaperSettings) else PaperSettings()
        try:
            used = defaults.fill_in(method, structure, sensors, given)
        except ValueError as error:
            raise CannotRunError(str(error)) from None
        notes += requirements.assumptions(method, structure, sensors)
    elif method.uses_displacement and not (model.displacement_measured or truss):
        notes.append("No measured displacement, so it integrates the accelerations.")
    if any(model.ratios):
        notes.append("It takes the damping ratios as given.")
    if not determined.all():
        lost = ", ".join(str(storey) for storey, known in enumerate(determined, 1) if not known)
        notes.append(f"These sensors cannot determine storey {lost}.")
    if (per_cycle := sensors.rate / structure.frequencies()[-1]) < FEWEST_PER_CYCLE:
        notes.append(f"The top mode has only {per_cycle:.1f} samples a cycle; trust it from 10.")
    adapts = tuning.adapts and not truss
    return Plan(method, structure, sensors, model, determined, tuple(notes), adapts, used, tuning)


def pipeline_of(plan: Plan) -> "Pipeline":
    """Each kind is loaded only when it is used."""
    if plan.method.published:
        from estimators.methods.published.pipeline import PaperPipeline

        return PaperPipeline(plan)
    from estimators.methods.adaptation.pipeline import AdaptivePipeline

    return AdaptivePipeline(plan)
