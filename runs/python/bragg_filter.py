"""A row of dielectric plugs in a metal guide, built in a loop, and its transmission against their number."""
import matplotlib.pyplot as plt

import cfmax


def bragg_filter(plugs: int) -> cfmax.Case:
    case = cfmax.Case(grid=cfmax.Grid(min=[-1, 0], max=[5, 1], cells=180, polarization="TMz"), boundary=cfmax.Boundary(x="pml"),
                      s_parameters=cfmax.SParameters(frequencies=cfmax.Range(from_=0.6, to=0.9, count=61), excite=["in"]))
    case.ports = [cfmax.Port(name="in", min=[-0.3, 0], max=[-0.3, 1], direction="+x"),
                  cfmax.Port(name="out", min=[4.3, 0], max=[4.3, 1], direction="-x")]
    for k in range(plugs):
        case.regions.append(cfmax.Region(shape=cfmax.Box(min=[0.7 * k, 0], max=[0.7 * k + 0.25, 1]), medium=cfmax.Medium(index=1.5)))
    return case


bragg_filter(5).save("out/bragg_filter.toml")
bragg_filter(5).plot().savefig("out/bragg_case.png")
sweep = cfmax.sweep(bragg_filter, [1, 2, 3, 5], "plugs")
power = abs(sweep["s_parameters"]["s"].sel({"to": "out", "from": "in"})) ** 2
plt.figure()
power.rename("transmission").plot.line(x="frequency")
plt.savefig("out/bragg_filter.png")
print(power.sel(frequency=0.75).values)
