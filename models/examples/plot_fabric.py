"""Draws two plots of a fabric's trace side by side, as the README shows them."""
import argparse

import lazywarp
from matplotlib.figure import Figure

TITLES = ["Slowdown against size", "Longest queue over time"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", help="what `lazywarp fabric --trace` has written")
    parser.add_argument("picture", help="the file to write, such as demo.png")
    arguments = parser.parse_args()

    trace = lazywarp.open(arguments.trace)
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    for axes, title in zip(figure.subplots(1, len(TITLES)), TITLES):
        lazywarp.plots.records(trace, title, axes)
        axes.set_title(title, pad=20)  # The legend lies between the plot and its title.
    figure.savefig(arguments.picture, dpi=100)


if __name__ == "__main__":
    main()
