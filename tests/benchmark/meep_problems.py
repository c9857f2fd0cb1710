"""The problems of against_meep.py, for Meep. Each gives its seconds, set-up included, and its error.

Meep gets real fields, subpixel smoothing, a Courant number just under its limit, and a tight box. Loading the
initial field, the run without the object that gives the incident field, and measuring the error are not counted.
"""
import time

import meep as mp
import numpy as np
import scipy.special as special

mp.verbosity(0)


def simulation(size, resolution, **options):
    dim = len(size)
    return mp.Simulation(mp.Vector3(*size), resolution, Courant=0.99 / np.sqrt(dim), force_complex_fields=False,
                         eps_averaging=True, **options)


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def take_steps(sim, steps):
    for _ in range(steps):
        sim.fields.step()


def bare_timer(cells, dim):
    """A function that takes some steps in a closed, empty box and gives their seconds."""
    sim = simulation((1,) * dim, cells, sources=[mp.Source(mp.ContinuousSource(3), mp.Ez, mp.Vector3(0.1, 0.2))])
    sim.init_sim()
    take_steps(sim, 2)
    return lambda steps: seconds_of(lambda: take_steps(sim, steps))


def open_timer(cells):
    """The same with a layer of 12 cells, a plane wave, and the flux through a box at 50 frequencies."""
    pulse = mp.GaussianSource(5, fwidth=10, is_integrated=True)
    sim = simulation((1, 1, 1), cells, boundary_layers=[mp.PML(12 / cells)],
                     sources=[mp.Source(pulse, mp.Ez, center=mp.Vector3(-0.35), size=mp.Vector3(0, 1, 1))])
    sim.add_flux(5, 4, 50, *(mp.FluxRegion(mp.Vector3(*(side * 0.3 * along)), mp.Vector3(*(0.6 * (1 - along))), weight=side)
                             for along in np.eye(3) for side in (-1, 1)))
    sim.init_sim()
    take_steps(sim, 2)
    return lambda steps: seconds_of(lambda: take_steps(sim, steps))


def disc(resolution, offset, radius=0.4):
    """The TM(3, 2) mode at t = 1, and the largest error of Ez on a lattice of points inside."""
    omega = special.jn_zeros(3, 2)[1] / radius

    def mode(x, y):
        place = (x - offset[0]) + 1j * (y - offset[1])
        return special.jv(3, omega * np.abs(place)) * np.cos(3 * np.angle(place)) * (np.abs(place) < radius)
    half = [np.ceil((radius + abs(part)) * resolution) + 1 for part in offset]
    sim = simulation([2 * cells / resolution for cells in half], resolution, default_material=mp.metal,
                     geometry=[mp.Cylinder(radius, center=mp.Vector3(*offset), material=mp.air)])
    seconds = seconds_of(sim.init_sim)
    sim.initialize_field(mp.Dz, lambda p: float(mode(p.x, p.y)))
    dt = sim.fields.dt
    steps = round(1 / dt)
    seconds += seconds_of(lambda: take_steps(sim, steps))
    axis = np.arange(-resolution // 2, resolution // 2, max(1, resolution // 80)) / resolution
    points = np.array([(x, y) for x in axis for y in axis if np.hypot(x - offset[0], y - offset[1]) < radius])
    found = np.array([sim.get_field_point(mp.Ez, mp.Vector3(*point)).real for point in points])
    # H is zero half a step before the start.
    wanted = mode(*points.T) * np.cos(omega * (steps + 0.5) * dt) / np.cos(omega * dt / 2)
    return seconds, np.abs(found - wanted).max()


def material(medium):
    """From a case's table."""
    poles = [mp.LorentzianSusceptibility(pole["frequency"], pole["damping"], sigma=(pole["plasma"] / pole["frequency"]) ** 2)
             if pole.get("frequency") else mp.DrudeSusceptibility(pole["plasma"], pole["damping"], sigma=1)
             for pole in medium.get("poles", [])]
    return mp.Medium(epsilon=medium["epsilon"], E_susceptibilities=poles)


def cross_sections(resolution, body, component, medium):
    """For a wave along x, from the flux of the scattered field through a box. The seconds, and the sections."""
    dim = len(body.center)

    def in_cells(length, more=0):
        return (np.ceil(length * resolution) + more) / resolution
    half = in_cells(body.radius + np.abs(body.center).max(), 2)
    inside = half + 3 / resolution
    layer = in_cells(body.meep_layer)
    size = [round(2 * (inside + layer) * resolution) / resolution] * dim

    def face(axis, side):
        return mp.FluxRegion(mp.Vector3(*(side * half * np.eye(dim)[axis])), mp.Vector3(*(2 * half * (1 - np.eye(dim)[axis]))),
                             weight=side)

    def prepared(geometry):
        pulse = mp.GaussianSource(body.pulse["frequency"], fwidth=body.pulse["bandwidth"], is_integrated=True)
        source = mp.Source(pulse, component, center=mp.Vector3(1 / resolution - inside), size=mp.Vector3(0, *size[1:]))
        sim = simulation(size, resolution, geometry=geometry, sources=[source], boundary_layers=[mp.PML(layer)],
                         k_point=mp.Vector3())
        fluxes = [sim.add_flux(body.frequencies, face(axis, side)) for axis in range(dim) for side in (-1, 1)]
        sim.init_sim()
        return sim, fluxes, pulse.swigobj.last_time()

    empty, fluxes, source_end = prepared([])
    empty.run(until=source_end + 2 * size[0])
    intensity = -np.array(mp.get_fluxes(fluxes[0])) / (2 * half) ** (dim - 1)
    incident = [empty.get_flux_data(flux) for flux in fluxes]
    empty.reset_meep()

    start = time.perf_counter()
    shape = mp.Cylinder if dim == 2 else mp.Sphere
    sim, fluxes, _ = prepared([shape(body.radius, center=mp.Vector3(*body.center), material=material(medium))])
    for flux, data in zip(fluxes, incident):
        sim.load_minus_flux_data(flux, data)
    sim.run(until=source_end / 2 + body.ringing)
    sections = sum(np.array(mp.get_fluxes(flux)) for flux in fluxes) / intensity
    return time.perf_counter() - start, sections
