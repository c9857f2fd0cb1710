"""Steps a pulse through a lens, and looks at the field on the way."""
import matplotlib.pyplot as plt

import cfmax

case = cfmax.Case(
    grid=cfmax.Grid(min=[-3, -2], max=[3, 2], cells=150, polarization="TMz"), boundary=cfmax.Boundary(all="pml"),
    time=cfmax.Time(end=9),
    regions=[cfmax.Region(shape=cfmax.Circle(center=[0, 0], radius=1), medium=cfmax.Medium(index=1.5))],
    sources=[cfmax.Dipole(at=[-2, 0], component="Jz", pulse=cfmax.Pulse(frequency=1, bandwidth=2))])
figure, panels = plt.subplots(1, 3, figsize=(12, 3), constrained_layout=True)
with cfmax.Simulation(case) as simulation:
    simulation.advance(round(4.5 / simulation.dt))
    for panel in panels:
        simulation.advance(round(1.5 / simulation.dt))
        field = simulation.field("Ez")
        panel.pcolormesh(*simulation.coordinates("Ez"), field, cmap="RdBu_r", vmin=-abs(field).max(), vmax=abs(field).max())
        panel.set(title=f"t = {simulation.time:.2f}", aspect="equal")
figure.savefig("stepping.png")
