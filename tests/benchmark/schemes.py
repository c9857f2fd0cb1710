"""Prints the error and the time of each choice of `scheme.surfaces` on one grid, as a table for docs/performance.md.

usage: /usr/bin/python3 tests/benchmark/schemes.py
"""
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from harness import Runner  # noqa: E402
from surface_cases import scatterer_case, scatterer_error  # noqa: E402

#: The polarization, or None for a sphere; the permittivity; cells in a wavelength inside; cells in the radius.
BODIES = [("TEz", "pec", 30, 6), ("TEz", "pec", 20, 11), ("TMz", "pec", 45, 18), ("TEz", 3, 50, 6), ("TEz", 3, 13, 12),
          ("TMz", 3, 22, 11), ("TMz", 2, 28, 45), ("TEz", 6, 35, 21), ("TMz", 9, 36, 22), ("TEz", 3 + 1j, 25, 14),
          (None, 3, 16, 7.5), (None, "pec", 25, 11)]

if __name__ == "__main__":
    print("| body | cells in a wavelength; in the radius | `auto` takes | error with patches | without | patches slower by |")
    print("|" + "---|" * 6)
    with tempfile.TemporaryDirectory() as folder:
        run = Runner(folder)
        for body in BODIES:
            outputs = [run(scatterer_case(*body), scheme__surfaces=surfaces) for surfaces in ("patches", "conservative")]
            auto = run(scatterer_case(*body), time={"end": 1e-3})
            seconds = [output.summary["seconds"]["total"] for output in outputs]
            medium = body[1] if body[1] == "pec" else f"ε = {body[1]:g}".replace("j", "i")
            print(f"| {body[0] or 'sphere'}, {medium}", f"{body[2]}; {body[3]}", "none" if auto.falls_back else "patches",
                  *(f"{scatterer_error(output, *body):.0e}" for output in outputs), f"{seconds[0] / seconds[1]:.1f} |",
                  sep=" | ", flush=True)
