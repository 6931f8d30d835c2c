"""Tunes the queue length from which a fabric's switches mark packets.

A low threshold keeps queues short, which small flows like. A high one keeps links full, which large flows like.
Every trial meets the same flows, as it has the same seeds.
"""
import math

import lazywarp
from scipy.optimize import minimize_scalar

NETWORK = "leaf-spine:leaves=2,spines=2,hosts=4"
USUAL_KILOBYTES = 400
SMALL, LARGE = "slowdown_small", "slowdown_large"


def study(kilobytes: float, seed: int) -> lazywarp.Run:
    return lazywarp.run("fabric", topology=NETWORK, cc="dctcp", load=0.4, duration="3ms", kmin=kilobytes,
                        kmax=4 * kilobytes, seed=seed, replications=4, ranks=2, progress=False)


def cost(run: lazywarp.Run) -> float:
    return (run.results[SMALL] + run.results[LARGE]) / 2


def main() -> None:
    best = minimize_scalar(lambda exponent: cost(study(round(2**exponent), seed=1)), method="bounded",
                           bounds=(math.log2(5), math.log2(1000)), options={"xatol": 0.3})
    tuned = round(2**best.x)
    print(f"{best.nfev} trials find {tuned} KB. On other seeds:")
    for name, kilobytes in (("usual", USUAL_KILOBYTES), ("tuned", tuned)):
        run = study(kilobytes, seed=100)
        print(f"{name}: small flows are slowed {run.results[SMALL]:.2f} times, large ones {run.results[LARGE]:.2f}; "
              f"cost {cost(run):.2f}")


if __name__ == "__main__":
    main()
