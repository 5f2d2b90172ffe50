"""How a result was made: a paragraph to cite, its parameters, and the versions in use."""

import platform
from collections.abc import Iterator
from dataclasses import asdict
from importlib import metadata

from xcadence._core.wear import EPOCH_SECONDS, NOISE_G, STILL_G
from xcadence._model.result import hop_seconds
from xcadence._model.wording import count_of
from xcadence._summaries.subject import COMBINED
from xcadence._summaries.summary import Summary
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
    "van Hees": "van Hees VT et al. Journal of Applied Physiology 2014;117:738.",
    "Tudor-Locke": "Tudor-Locke C et al. Journal of Physical Activity and Health 2012;9:1125.",
}


def methods_paragraph(summary: Summary) -> str:
    """Describe the analysis, saying only what the result has on record."""
    attrs = summary.result.attrs
    method = str(attrs.get("method"))
    sentences = [
        f"Cadence was estimated every {hop_seconds(summary.result):g} s from raw triaxial "
        f"acceleration with xcadence {attrs.get('xcadence_version', __version__)}"
        f"{_ESTIMATORS.get(method, '')}.",
        "Cadence was tracked only within the intervals annotated as gait."
        if "gait" in attrs
        else _DETECTORS.get(method, ""),
        "Steps are the integral of cadence over time, and a bout is an unbroken period of walking.",
    ]
    if minutes := attrs.get("nonwear_minutes"):
        # Results without flags were made before there was an allowance.
        allowance = f", or under {NOISE_G * 1000:g} mg if that was the sensor's own noise"
        allowance = allowance if "flags" in summary.result or "combined_from" in attrs else ""
        sentences.append(
            f"Non-wear was {minutes:g} minutes or more in which the standard deviation of every "
            f"axis stayed under {STILL_G * 1000:g} mg in each {EPOCH_SECONDS:g} s epoch{allowance}."
        )
    if "diary" in attrs:
        sentences.append(
            f"Time that a diary ({attrs['diary']}) placed outside wear was non-wear too."
        )
    sentences += _sentences_on_rules(summary)
    if summary.sensors["enmo_mg"].notna().any():
        sentences.append(
            "ENMO is the Euclidean norm of acceleration less 1 g, with negative values set to "
            "zero, after calibration to gravity where a sensor's still periods allowed it (van "
            "Hees et al., 2014)."
        )
    if len(summary.agreement):
        sentences.append(
            "Agreement is given as Bland-Altman bias and 95 % limits, over the frames in which "
            "both sides had a cadence."
        )
    return " ".join(filter(None, sentences))


def _sentences_on_rules(summary: Summary) -> Iterator[str]:
    """State which days and frames counted."""
    rules, result = summary.rules, summary.result
    if rules.days is not None:
        first, last = rules.days
        yield (
            f"Only days {first} to {last} were analysed, counting local calendar days from the one "
            "on which a recording began."
        )
    if summary.has_valid_days:
        wear = "labelled wear" if "gait" in result.attrs else "wear"
        unless = ", unless its movement was that of a parcel in the post" * ("flags" in result)
        yield f"A day was valid with {rules.min_wear_hours:g} h of {wear} or more{unless}."
        yield (
            "Means were taken over the valid days of each sensor with at least "
            f"{count_of(rules.min_valid_days, 'valid day')}. Missing and unworn time were not "
            "imputed in these means."
        )
        yield (
            "Peak-1 and peak-30 cadence are the mean steps in a day's 1 and 30 highest minutes "
            "(Tudor-Locke et al., 2012)."
        )
    if rules.min_confidence is not None:
        yield (
            f"Frames with a confidence under {rules.min_confidence:g} were left out of the cadence "
            "while walking, but not out of the steps."
        )
    if COMBINED in summary.histograms:
        yield (
            "The combined figures merge, frame by frame, whichever of a person's sensors were "
            "worn, trusting each by its confidence."
        )


def references(paragraph: str) -> list[str]:
    """The works that a paragraph cites."""
    return [entry for authors, entry in _REFERENCES.items() if authors in paragraph]


def parameters(summary: Summary) -> dict[str, object]:
    """Every setting on record. The files have a table of their own."""
    recorded = {name: value for name, value in summary.result.attrs.items() if name != "sources"}
    rules = {name: value for name, value in asdict(summary.rules).items() if value is not None}
    return recorded | rules


def versions() -> dict[str, str]:
    """The software that is writing the report."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"xcadence": __version__, "Python": platform.python_version(), **libraries}
