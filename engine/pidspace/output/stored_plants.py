"""Each kind of plant as JSON, and back."""

from dataclasses import replace
from typing import Any

from pidspace.errors import InputError
from pidspace.output.stored_fields import Field, exact_data, polynomial_data
from pidspace.plants.measured import MeasuredPlant, measured_plant
from pidspace.plants.model import Model
from pidspace.plants.values import positive


def plant_data(plant: Any) -> dict[str, Any]:
    for kind, (made, write, _) in _KINDS.items():
        if isinstance(plant, made):
            return {"kind": kind, "text": str(plant), **write(plant)}
    raise InputError(f"A plant of the type {type(plant).__name__} cannot be stored. Use .geojson or .csv.")


def read_plant(field: Field) -> Any:
    return _KINDS[field.get("kind").choice(*_KINDS)][2](field)


def sample_time(field: Field) -> float | None:
    dt = field.get("dt").optional(Field.number)
    return None if dt is None else field.make(positive, dt, "The sample time dt")


def _model_data(model: Model) -> dict[str, Any]:
    num, den = polynomial_data(model.exact_num), polynomial_data(model.exact_den)
    return {"num": num, "den": den, "delay": exact_data(model.exact_delay), "dt": model.dt}


def _model(field: Field) -> Model:
    delay, dt = field.get("delay").fraction(), sample_time(field)
    if delay and dt:
        raise field.get("delay").wrong("0, since a discrete plant has its delay as poles at z = 0")
    return field.make(Model, field.get("num").polynomial(), field.get("den").polynomial(), delay, dt)


def _measured_data(plant: MeasuredPlant) -> dict[str, Any]:
    return {
        "name": plant.name,
        "omega": plant.omega,
        "real": plant.response.real,
        "imag": plant.response.imag,
        "unstable_poles": plant.unstable_poles,
        "poles_counted": plant.poles_counted,
        "smoothing": plant.smoothing,
        "integrators": plant.given_integrators,
        "reading": plant.reading,
    }


def _measured(field: Field) -> MeasuredPlant:
    omega, real, imag = (field.get(key).numbers() for key in ("omega", "real", "imag"))
    if not len(omega) == len(real) == len(imag):
        raise InputError(f"{field.place}: omega, real and imag differ in length.")
    plant = field.make(
        measured_plant,
        omega,
        real + 1j * imag,
        field.get("unstable_poles").whole(),
        smoothing=field.get("smoothing").number(),
        integrators=field.get("integrators").optional(Field.whole),
    )
    return replace(
        plant,
        name=field.get("name").text(),
        reading=(*(line.text() for line in field.get("reading").items()), *plant.reading),
        poles_counted=field.get("poles_counted").of(bool, "true or false"),
    )


_KINDS: dict[str, tuple[type, Any, Any]] = {
    "model": (Model, _model_data, _model),
    "measured": (MeasuredPlant, _measured_data, _measured),
}
