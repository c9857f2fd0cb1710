"""Exact answers for media with poles, flat layers, lattices and gratings. Fields go as exp(-i omega t)."""
import numpy as np
import scipy.optimize
import scipy.special as special

import exact


def permittivity(medium, f):
    poles = sum(pole["plasma"] ** 2 / (pole.get("frequency", 0) ** 2 - f * f - 1j * pole.get("damping", 0) * f)
                for pole in medium.get("poles", []))
    return medium.get("epsilon", medium.get("index", 1) ** 2) + poles + 1j * medium.get("sigma", 0) / (2 * np.pi * f)


def drude_with_index(index, f):
    """The Drude metal that has this complex index at one frequency."""
    chi = 1 - index**2
    damping = -chi.imag / chi.real * f
    return {"poles": [{"plasma": float(np.sqrt(chi.real * (f * f + damping**2))), "damping": float(damping)}]}


def mie_sections(k, radius, index):
    """Scattering and absorption."""
    n, a, b = exact.mie(k * radius, index)
    scattering = exact.mie_section(k, radius, index)
    return scattering, 2 * np.pi / k**2 * np.sum((2 * n + 1) * (a + b).real) - scattering


def stack_powers(epsilons, thicknesses, f, lateral, along_layers):
    """Reflectance and transmittance. `along_layers` is the field, "E" or "H", that lies across the plane of travel."""
    epsilons = np.array(epsilons, complex)
    kz = np.sqrt((2 * np.pi * f) ** 2 * epsilons - lateral**2)
    y = kz / (1 if along_layers == "E" else epsilons)
    fields = np.array([1, y[-1]])
    for k, admittance, d in zip(kz[-2:0:-1], y[-2:0:-1], thicknesses[::-1]):
        fields = np.array([[np.cos(k * d), -1j * np.sin(k * d) / admittance],
                           [-1j * admittance * np.sin(k * d), np.cos(k * d)]]) @ fields
    incident, reflected = (fields[0] + np.array([1, -1]) * fields[1] / y[0]) / 2
    return abs(reflected / incident) ** 2, y[-1].real / y[0].real / abs(incident) ** 2


def rod_band(guess, bloch, radius, epsilon, polarization, orders=34):
    """The mode of a square lattice of rods nearest a guess: Bessel waves about one rod, matched across its cell."""
    n = np.arange(-orders, orders + 1)
    along = np.polynomial.legendre.leggauss(60)[0] / 2

    def mismatch(f):
        k = 2 * np.pi * f
        first, second = np.array([exact.matched(m, k, radius, polarization, epsilon, 1) for m in n]).real.T

        def waves(z, normal):
            r, turn = np.abs(z)[:, None], np.exp(1j * n * np.angle(z)[:, None])
            value = (first * special.jv(n, k * r) + second * special.yv(n, k * r)) * turn
            radial = k * (first * special.jvp(n, k * r) + second * special.yvp(n, k * r)) * turn
            slant = (normal * np.conj(z) / np.abs(z))[:, None]
            return np.vstack([value, (slant.real * radial + slant.imag * 1j * n / r * value) / 10])
        sides = [waves(side * (0.5 + 1j * along), side) - np.exp(2j * np.pi * part) * waves(side * (-0.5 + 1j * along), side)
                 for side, part in zip((1, 1j), bloch)]
        matrix = np.vstack([*sides, waves(0.35 * np.exp(2j * np.pi * np.arange(80) / 80), 1)])
        q = np.linalg.qr(matrix / np.linalg.norm(matrix, axis=0))[0]
        return np.linalg.svd(q[:2 * len(sides[0])], compute_uv=False)[-1] ** 2
    return scipy.optimize.minimize_scalar(mismatch, bounds=(0.999 * guess, 1.001 * guess), method="bounded",
                                          options={"xatol": 1e-10}).x


def grating_orders(f, lateral, period, depth, fill, epsilons, along_grooves, orders=100):
    """By coupled waves, after Li (1996): the numbers of the orders, and their reflected and transmitted powers.

    `epsilons` are those of the cover, the groove, the tooth and the substrate.
    """
    cover, groove, tooth, substrate = epsilons
    m = np.arange(-orders, orders + 1)
    kx = np.diag(lateral / (2 * np.pi * f) + m / (period * f))
    unit = np.eye(len(m))

    def product(outside, inside):
        return outside * unit + (inside - outside) * fill * np.sinc(fill * (m[:, None] - m))
    if along_grooves == "E":
        weight, square = unit, product(groove, tooth) - kx @ kx
    else:
        weight = product(1 / groove, 1 / tooth)
        square = np.linalg.solve(weight, unit - kx @ np.linalg.solve(product(groove, tooth), kx))
    values, u = np.linalg.eig(square)
    kz = 1j * np.sqrt(-values + 0j)
    v, crossing = weight @ u * kz, np.exp(2j * np.pi * f * depth * kz)
    above, below = (np.sqrt(e - np.diag(kx) ** 2 + 0j) / (1 if along_grooves == "E" else e) for e in (cover, substrate))
    a, b = above[:, None] * u, below[:, None] * u
    down, up = np.split(np.linalg.solve(np.block([[a + v, (a - v) * crossing], [(b - v) * crossing, b + v]]),
                                        np.r_[2 * above * (m == 0), 0 * m]), 2)
    reflected, transmitted = u @ (down + crossing * up) - (m == 0), u @ (crossing * down + up)
    return m, *(np.abs(wave) ** 2 * y.real / above[orders].real for wave, y in ((reflected, above), (transmitted, below)))


def dipole_pattern(f, directions, component, height=None, below=None):
    """The power of a current of size 1, in unit angle. With a `height` it is so far above the plane where the last axis is 0,
    beyond which lies "pec" or a permittivity."""
    dim, k = len(directions[0]), 2 * np.pi * f
    normal, moment = np.eye(3)[dim - 1], np.eye(3)["xyz".index(component[1])]
    powers = []
    for direction in directions:
        out = np.r_[direction, [0] * (3 - dim)]
        cosine = out @ normal if abs(out @ normal) > 1e-9 else 1e-9
        flat = out - cosine * normal
        across = np.cross(normal, flat / np.linalg.norm(flat) if np.linalg.norm(flat) > 1e-8 else np.eye(3)[0])
        index = np.sqrt(below) if height is not None and cosine < 0 and below != "pec" else 1
        upper = np.sqrt(1 - index**2 * (1 - cosine**2) + 0j)
        lower = 0 if below in (None, "pec") else np.sqrt(below - index**2 * (1 - cosine**2) + 0j)
        total = 0
        for field, sign in (("E", -1), ("H", 1)):
            y = lower / (1 if field == "E" or not lower else below)
            if height is None:
                waves = [(1, -out)]
            elif cosine > 0:
                waves = [(1, -out), (sign if below == "pec" else (upper - y) / (upper + y), -flat + upper * normal)]
            else:
                size = 0 if below == "pec" else 2 * y / (upper + y) * (1 if field == "E" else index)
                waves = [(size, -index * flat + upper * normal)]
            alike = (field == "E") == (component[0] == "J")
            total += abs(sum(size * np.exp(1j * k * (height or 0) * (way @ normal))
                             * (moment @ across if alike else -sign * moment @ np.cross(way, across)) for size, way in waves)) ** 2
        powers.append(total * (k / (8 * np.pi) if dim == 2 else index * k * k / (16 * np.pi**2)))
    return np.array(powers)
