"""Exact solutions, as formulas for cases and as series to compare with."""
import numpy as np
import scipy.optimize
import scipy.special as special
import sympy as sp

x, y, z, t = sp.symbols("x y z t", real=True)
AXES = (x, y, z)
COMPONENTS = {"TMz": ("Ez", "Hx", "Hy"), "TEz": ("Ex", "Ey", "Hz"), None: ("Ex", "Ey", "Ez", "Hx", "Hy", "Hz")}


def curl(v):
    return [sp.diff(v[(a + 2) % 3], AXES[(a + 1) % 3]) - sp.diff(v[(a + 1) % 3], AXES[(a + 2) % 3]) for a in range(3)]


def table(e, h, polarization, letters="EH"):
    """The formulas of the components that the polarization has."""
    return {letters[k] + "xyz"[a]: str(field[a]) for k, field in enumerate((e, h)) for a in range(3)
            if "EH"[k] + "xyz"[a] in COMPONENTS[polarization]}


def smooth_fields(seed, polarization):
    """Divergence-free E and H with a period of 1 in space, and no symmetry."""
    phases = iter(np.random.default_rng(seed).uniform(0, 6, 24).round(3))
    axes = AXES[:2] if polarization else AXES

    def wave():
        return sp.Mul(*(sp.sin(2 * sp.pi * a + next(phases)) for a in axes)) * sp.cos(5 * t + next(phases))
    if polarization is None:
        return [[part / 8 for part in curl([wave(), wave(), wave()])] for _ in "EH"]
    along, across = [0, 0, wave()], [part / 6 for part in curl([0, 0, wave()])]
    return (along, across) if polarization == "TMz" else (across, along)


def currents(e, h, epsilon=1, mu=1, sigma=0):
    return ([c - epsilon * sp.diff(f, t) - sigma * f for c, f in zip(curl(h), e)],
            [-c - mu * sp.diff(f, t) for c, f in zip(curl(e), h)])


def harmonic(real, imaginary, omega, polarization, epsilon=1, mu=1):
    """The fields whose z component is Re (real + i imaginary) exp(-i omega t); epsilon may be complex."""
    def at_time(factor):
        factor = complex(factor)
        return ((factor.real * real - factor.imag * imaginary) * sp.cos(omega * t)
                + (factor.real * imaginary + factor.imag * real) * sp.sin(omega * t))
    along = [0, 0, at_time(1)]
    if polarization == "TMz":
        return table(along, curl([0, 0, at_time(1 / (1j * omega * mu))]), polarization)
    return table(curl([0, 0, at_time(1j / (omega * epsilon))]), along, polarization)


def cylinder_wave(center, n, omega, polarization, first, second=0, epsilon=1, mu=1):
    """(first J_n(kr) + second Y_n(kr)) cos(n theta). In a lossy medium J_n is its power series."""
    dx, dy = x - center[0], y - center[1]
    k = omega * np.sqrt(complex(epsilon * mu))
    if k.imag:
        terms = [complex(first * (-1) ** m * (k / 2) ** (2 * m + n) / special.factorial(m) / special.factorial(m + n))
                 for m in range(24)]
        turning = sp.re(sp.expand((x + sp.I * y) ** n)).subs({x: dx, y: dy}, simultaneous=True)
        parts = [turning * sum(part(c) * (dx**2 + dy**2) ** m for m, c in enumerate(terms))
                 for part in (lambda c: c.real, lambda c: c.imag)]
    else:
        kr = k.real * sp.sqrt(dx**2 + dy**2)
        parts = [(float(part(first)) * sp.besselj(n, kr) + float(part(second)) * sp.bessely(n, kr))
                 * sp.cos(n * sp.atan2(dy, dx)) for part in (np.real, np.imag)]
    return harmonic(*parts, omega, polarization, epsilon, mu)


def matched(n, omega, radius, polarization, epsilon, mu):
    """The factors of J_n and Y_n in the vacuum around a disc that holds J_n."""
    k = omega * np.sqrt(complex(epsilon * mu))
    inner = [special.jv(n, k * radius),
             k / (mu if polarization == "TMz" else epsilon) * special.jvp(n, k * radius) / omega]
    a = omega * radius
    return np.linalg.solve([[special.jv(n, a), special.yv(n, a)], [special.jvp(n, a), special.yvp(n, a)]], inner)


def roots(f, low, high, samples=4000):
    at = np.linspace(low, high, samples)
    values = np.array([f(a) for a in at])
    return [scipy.optimize.brentq(f, at[i], at[i + 1], xtol=1e-14) for i in np.flatnonzero(values[:-1] * values[1:] < 0)]


def on_conductor(n, argument, polarization):
    """What must vanish on a conductor, for J_n and for Y_n."""
    if polarization == "TMz":
        return np.array([special.jv(n, argument), special.yv(n, argument)])
    return np.array([special.jvp(n, argument), special.yvp(n, argument)])


def cylinder_series(k, radius, polarization, medium):
    """The orders and the coefficients of the outgoing waves; `medium` is "pec" or a complex permittivity."""
    n = np.arange(-40, 41)
    if medium == "pec":
        first, second = on_conductor(n, k * radius, polarization)
        return n, -first / (first + 1j * second)
    first, second = np.array([matched(m, k, radius, polarization, medium, 1) for m in n]).T
    return n, -1j * second / (first + 1j * second)


def cylinder_widths(k, radius, polarization, medium):
    """Scattering and absorption."""
    _, b = cylinder_series(k, radius, polarization, medium)
    scattering = 4 / k * np.sum(np.abs(b) ** 2)
    return scattering, -4 / k * np.sum(b.real) - scattering


def cylinder_pattern(k, radius, polarization, medium, angles):
    n, b = cylinder_series(k, radius, polarization, medium)
    return 4 / k * np.abs(np.exp(1j * np.outer(angles, n)) @ b) ** 2


def riccati(n, argument, bessel=special.spherical_jn):
    return argument * bessel(n, argument), bessel(n, argument) + argument * bessel(n, argument, True)


def mie(size, index):
    """Orders and Mie's a and b; `index` is a number or "pec"."""
    n = np.arange(1, 30)
    psi, dpsi = riccati(n, size)
    chi, dchi = riccati(n, size, special.spherical_yn)
    xi, dxi = psi + 1j * chi, dpsi + 1j * dchi
    if index == "pec":
        return n, dpsi / dxi, psi / xi
    inner, dinner = riccati(n, index * size)
    return (n, (index * inner * dpsi - psi * dinner) / (index * inner * dxi - xi * dinner),
            (inner * dpsi - index * psi * dinner) / (inner * dxi - index * xi * dinner))


def mie_section(k, radius, index):
    n, a, b = mie(k * radius, index)
    return 2 * np.pi / k**2 * np.sum((2 * n + 1) * (np.abs(a) ** 2 + np.abs(b) ** 2))


def mie_pattern(k, radius, index, theta, phi):
    """For a wave along z with E along x."""
    mu = np.cos(theta)
    before, pi = np.zeros_like(mu), np.ones_like(mu)
    first = second = 0
    for n, a, b in zip(*mie(k * radius, index)):
        tau = n * mu * pi - (n + 1) * before
        first = first + (2 * n + 1) / (n * (n + 1)) * (a * pi + b * tau)
        second = second + (2 * n + 1) / (n * (n + 1)) * (a * tau + b * pi)
        before, pi = pi, ((2 * n + 1) * mu * pi - (n + 1) * before) / n
    return 4 * np.pi / k**2 * (np.abs(second * np.cos(phi)) ** 2 + np.abs(first * np.sin(phi)) ** 2)


def sphere_wave(center, omega, kind, first, second=0.0, epsilon=1.0):
    """The dipole wave whose E ("TE") or H ("TM") circles the z axis, with first j_1(kr) + second y_1(kr)."""
    dx, dy, dz = (a - c for a, c in zip(AXES, center))
    r = sp.sqrt(dx**2 + dy**2 + dz**2)
    kr = float(omega * np.sqrt(epsilon)) * r
    radial = float(first) * (sp.sin(kr) / kr - sp.cos(kr)) - float(second) * (sp.cos(kr) / kr + sp.sin(kr))
    circling = [-dy * radial / kr / r, dx * radial / kr / r, 0]
    now = [part * sp.cos(omega * t) for part in circling]
    other = [part * sp.sin(omega * t) / omega for part in curl(circling)]
    if kind == "TE":
        return table(now, [-part for part in other], None)
    return table([part / epsilon for part in other], now, None)
