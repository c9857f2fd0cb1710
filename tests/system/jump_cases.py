"""Cases with known jumps and prescribed walls, and the means to measure them without telling the solver."""
import numpy as np
import sympy as sp

import exact
from harness import box_case

MEDIUM = {"epsilon": 2.0, "mu": 0.7, "sigma": 1.3}
BLOB = "exp(x + y)*((x - 0.5)^2 + 1.6*(y - 0.48)^2 + 0.8*(x - 0.5)^3 + 2*(z - 0.5*{0})^2 - 0.09)"
NORMAL = sp.Matrix(sp.symbols("nx ny nz"))


def blob(polarization):
    return {"type": "level_set", "formula": BLOB.format(int(polarization is None))}


def inside_tables(fields, polarization):
    at_start = [[sp.sympify(part).subs(exact.t, 0) for part in field] for field in fields]
    return {"initial": exact.table(*at_start, polarization),
            "current": exact.table(*exact.currents(*fields, **MEDIUM), polarization, "JM")}


def explicit_case(polarization, form, shape=None):
    """`form` is "jump", "surface", or "charges" for a surface table that also gives those."""
    outer, inner = exact.smooth_fields(1, polarization), exact.smooth_fields(2, polarization)
    e, h = (sp.Matrix(a) - sp.Matrix(b) for a, b in zip(outer, inner))
    data = exact.table(e, h, polarization)
    if form != "jump":
        data = exact.table(NORMAL.cross(h), -NORMAL.cross(e), polarization, "JM")
    if form == "charges":
        name, charge = ("rho_m", MEDIUM["mu"] * h) if polarization == "TMz" else ("rho_e", MEDIUM["epsilon"] * e)
        data[name] = str(NORMAL.dot(charge))
    region = {"shape": shape or blob(polarization), **inside_tables(inner, polarization),
              "jump" if form == "jump" else "surface": data}
    return box_case(32, 0.4, polarization, (1, 1) if polarization else (1, 1, 1), medium=MEDIUM,
                    boundary={"all": "periodic"}, region=[region], **inside_tables(outer, polarization))


def values_at(formula, places, time):
    return sp.lambdify((*exact.AXES[:len(places)], exact.t), sp.sympify(formula, {str(v): v for v in (*exact.AXES, exact.t)}))(
        *places, time)


def explicit_error(output, polarization, level=None):
    """Of a run of explicit_case, from its snapshot."""
    tables = [exact.table(*exact.smooth_fields(seed, polarization), polarization) for seed in (1, 2)]
    level = (level or blob(polarization)["formula"]).replace("^", "**")
    worst = 0
    for name, values in output.fields().items():
        places = output.nodes(name)
        outside, inside = (values_at(table[name], places, output.summary["time"]) for table in tables)
        is_inside = values_at(level if len(places) == 3 else level.replace("z", "0"), places, 0) < -1e-12
        worst = max(worst, np.abs(values - np.where(is_inside, inside, outside)).max())
    return worst


def manufactured_case(polarization, shapes, boundary="periodic", media=None, **keys):
    regions = [{"shape": shape, "exact": exact.table(*exact.smooth_fields(2 + k, polarization), polarization),
                **({"medium": media[k]} if media else {})} for k, shape in enumerate(shapes)]
    return box_case(32, 0.4, polarization, (1, 1) if polarization else (1, 1, 1), manufactured=True, medium=MEDIUM,
                    boundary=boundary if isinstance(boundary, dict) else {"all": boundary}, region=regions,
                    exact=exact.table(*exact.smooth_fields(1, polarization), polarization), **keys)
