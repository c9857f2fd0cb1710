"""The scattering width of a glass cylinder, as in runs/scattering/dielectric_cylinder.toml."""
import matplotlib.pyplot as plt

import cfmax

case = cfmax.Case(
    grid=cfmax.Grid(min=[-1.2, -1.2], max=[1.2, 1.2], cells=168, polarization="TMz"), boundary=cfmax.Boundary(all="pml"),
    time=cfmax.Time(end=200, until_decayed=1e-12), output=cfmax.Output(fields=[]),
    regions=[cfmax.Region(shape=cfmax.Circle(center=[0, 0], radius=0.4), medium=cfmax.Medium(epsilon=2.25))],
    sources=[cfmax.PlaneWave(shape=cfmax.Circle(center=[0, 0], radius=0.8), direction=[1, 0],
                             pulse=cfmax.Pulse(frequency=0.8, bandwidth=1.5))],
    monitors=[cfmax.Scattering(name="width", shape=cfmax.Circle(center=[0, 0], radius=0.92),
                               frequencies=cfmax.Range(from_=0.5, to=1.1, count=25))])
cfmax.run(case, out="out/cylinder", overwrite=True)["width"]["scattering"].plot.line()
plt.savefig("out/cylinder.png")
