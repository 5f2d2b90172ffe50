"""Draw overview.png from simulated data: python docs/figures/overview.py."""

from pathlib import Path

import matplotlib.pyplot as plt

import xcadence as xc


def main() -> None:
    """Follow a few minutes from signal to cadence, above a week of steps."""
    activities = ["walking", "ascending stairs", "descending stairs"]
    minutes, truth = xc.simulate("250s", activities=activities, walking_share=0.75, noise_g=0.04)
    result = xc.align(xc.estimate(minutes), truth.annotations).compute()
    week, _ = xc.simulate(
        "7d", rate=12.5, walking_share=0.08, rest_at_night=True, start="2025-06-02"
    )

    plt.rcParams["font.size"] = 9
    figure = plt.figure(figsize=(10, 7.6), layout="constrained")
    *pictures, cadence, days = figure.subplots(5, height_ratios=[0.55, 1, 1, 1.15, 1.15])
    xc.plot.transforms(minutes, result, stages=["stft", "dssst"], quantile=0.998, ax=pictures)
    xc.plot.cadence(result.drop_vars("activity"), reference=truth, ax=cadence)
    xc.plot.day_by_hour(xc.estimate(week), ax=days)

    pictures[-1].set_xlabel("")
    pictures[-1].tick_params(labelbottom=False)
    headings = [
        "Acceleration at the wrist (simulated)",
        "Spectrogram: the stride and its multiples",
        "De-shape synchrosqueezing leaves the stride",
        "Cadence, every half second",
        "A week of steps",
    ]
    for ax, heading in zip([*pictures, cadence, days], headings, strict=True):
        ax.set_title(heading, loc="left", fontsize=10, fontweight="bold")
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)


if __name__ == "__main__":
    main()
