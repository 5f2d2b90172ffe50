"""How a result was made: a paragraph to cite, its parameters, and the versions in use."""

import platform
from importlib import metadata

from xcadence._core.wear import EPOCH_SECONDS, STILL_G
from xcadence._model.result import hop_seconds
from xcadence._summaries.survey import Survey
from xcadence._version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "xarray", "dask", "zarr", "matplotlib")
_ESTIMATORS = {
    "robust": (
        ", using its default method. This applies de-shape synchrosqueezing (Wu and Harezlak, "
        "2023) to the magnitude and the three axes of acceleration, and tracks the stride "
        "frequency through evidence that a small fitted model weighs"
    ),
    "paper": (
        ", using the method of Wu and Harezlak (2023): twice the frequency of the ridge of the "
        "de-shape synchrosqueezing transform of the detrended, rectified magnitude of acceleration"
    ),
}
_DETECTORS = {
    "robust": "Walking, which includes stairs and running, was detected by the same model.",
    "paper": "Walking was detected by a comb filter after Urbanek et al. (2018).",
}
_REFERENCES = {
    "Wu and Harezlak": (
        "Wu H-T, Harezlak J. Application of de-shape synchrosqueezing to estimate gait cadence "
        "from a single-sensor accelerometer placed in different body locations. "
        "Physiological Measurement 2023;44(5):055009. doi:10.1088/1361-6579/accefe"
    ),
    "Urbanek": "Urbanek JK et al. Physiological Measurement 2018;39:02NT02.",
    "Tudor-Locke": "Tudor-Locke C et al. Journal of Physical Activity and Health 2012;9:1125.",
}


def methods_paragraph(survey: Survey) -> str:
    """Describe the analysis, saying only what the result has on record."""
    attrs = survey.result.attrs
    method = str(attrs.get("method"))
    sentences = [
        f"Cadence was estimated every {hop_seconds(survey.result):g} s from raw triaxial "
        f"acceleration with xcadence {attrs.get('xcadence_version', __version__)}"
        f"{_ESTIMATORS.get(method, '')}.",
        "Cadence was tracked only within the intervals annotated as gait."
        if "gait" in attrs
        else _DETECTORS.get(method, ""),
        "Steps are the integral of cadence over time, and a bout is an unbroken period of walking.",
    ]
    if minutes := attrs.get("nonwear_minutes"):
        sentences.append(
            f"Non-wear was {minutes:g} minutes or more in which the standard deviation of every "
            f"axis stayed under {STILL_G * 1000:g} mg in each {EPOCH_SECONDS:g} s epoch."
        )
    if survey.daily["valid"].any():
        sentences.append(
            f"A day was valid with {survey.min_wear_hours:g} h of wear or more, and missing and "
            "unworn time were not imputed. Peak-1 and peak-30 cadence are the mean steps in a "
            "day's 1 and 30 highest minutes (Tudor-Locke et al., 2012)."
        )
    if len(survey.agreement):
        sentences.append(
            "Agreement is given as Bland-Altman bias and 95 % limits, over the frames in which "
            "both sides had a cadence."
        )
    return " ".join(filter(None, sentences))


def references(paragraph: str) -> list[str]:
    """The works that a paragraph cites."""
    return [entry for authors, entry in _REFERENCES.items() if authors in paragraph]


def parameters(survey: Survey) -> dict[str, object]:
    """Every setting on record. The files have a table of their own."""
    recorded = {name: value for name, value in survey.result.attrs.items() if name != "sources"}
    return recorded | {"min_wear_hours": survey.min_wear_hours}


def versions() -> dict[str, str]:
    """The software that is writing the report."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"xcadence": __version__, "Python": platform.python_version(), **libraries}
