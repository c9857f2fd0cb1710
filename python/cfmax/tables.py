"""A class for each table of a case. python/write_tables.py makes this file from the table of keys."""
from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Union

from .table import Table

if TYPE_CHECKING:
    from numpy import floating, integer
    from numpy.typing import NDArray

#: Text is a formula.
Number = Union[float, str, "floating[Any]", "integer[Any]"]
Whole = Union[int, str, "integer[Any]"]
Numbers = Union[Sequence[Number], "NDArray[Any]"]
Points = Union[Sequence[Numbers], "NDArray[Any]"]
FileName = Union[str, os.PathLike[str]]


@dataclass(kw_only=True, slots=True, repr=False)
class Grid(Table):
    _table = 'grid'
    #: Required. Opposite corners: two numbers each in 2-D, three in 3-D.
    min: Numbers | None = None
    max: Numbers | None = None
    #: Required. Cells along x, the others following for cells nearest to square; or one count per axis.
    cells: Whole | Numbers | None = None
    #: Required in 2-D: `TMz` (Hx, Hy, Ez) or `TEz` (Ex, Ey, Hz).
    polarization: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Time(Table):
    _table = 'time'
    #: The run goes from 0 to this time in equal steps. Required; but with ports the default is 10,000 periods, with
    #: `until_decayed = 1e-6`.
    end: Number | None = None
    #: Δt is at most courant·h/c, with the smallest h and the fastest c. Default: `0.5` with RK4, and 95% of its limit
    #: with leapfrog.
    courant: Number | None = None
    #: End early once the sources are over, the energy is below this fraction of its peak, and the spectra have settled.
    until_decayed: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Boundary(Table):
    _table = 'boundary'
    _inner = {'all': 'wall', 'x': 'wall', 'y': 'wall', 'z': 'wall', 'x_min': 'wall', 'x_max': 'wall', 'y_min': 'wall',
              'y_max': 'wall', 'z_min': 'wall', 'z_max': 'wall'}
    #: `periodic`, `pec`, `pmc`, `pml`, or a wall table. Default: `"pec"`.
    all: str | Wall | None = None
    #: The same for one axis or one side. The more specific key wins.
    x: str | Wall | None = None
    y: str | Wall | None = None
    z: str | Wall | None = None
    x_min: str | Wall | None = None
    x_max: str | Wall | None = None
    y_min: str | Wall | None = None
    y_max: str | Wall | None = None
    z_min: str | Wall | None = None
    z_max: str | Wall | None = None
    #: Thickness of the absorbing layer in cells, inside the grid. Default: 12.
    pml_cells: Whole | None = None
    #: Or its thickness as a length, rounded to whole cells.
    pml_thickness: Number | None = None
    #: A wave vector in cycles per unit length: F(x + L) = F(x)·exp(2πi·bloch·L) along periodic axes. Fields are then
    #: complex.
    bloch: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Wall(Table):
    _table = 'wall'
    #: `electric` or `magnetic`: which field is prescribed.
    type: str | None = None
    #: E on the wall, of x, y, z, t. Only the tangential part is used.
    Ex: Number | None = None
    Ey: Number | None = None
    Ez: Number | None = None
    #: H on the wall, likewise.
    Hx: Number | None = None
    Hy: Number | None = None
    Hz: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Scheme(Table):
    _table = 'scheme'
    #: `rk4`, `leapfrog`, or `auto` for leapfrog wherever it is as accurate; see [Steppers](steppers.md). Default:
    #: `"auto"`.
    stepper: str | None = None
    #: `double` or `single`: of the fields, with leapfrog. Fits and transforms stay double. Default: `"double"`.
    precision: str | None = None
    #: `auto` for the better scheme on each surface between unequal media, or `conservative` for no patches at all; see
    #: [Surfaces](surfaces.md). Default: `"auto"`.
    surfaces: str | None = None
    #: Order of the stencil: 2 or 4. Default: `4`.
    order: Whole | None = None
    #: How known jumps are fitted: `accurate`, or `paper` for the published scheme. Default: `"accurate"`.
    preset: str | None = None
    #: Polynomial degree of the patches for known jumps, 1 to 8. Default: the preset's.
    degree: Whole | None = None
    #: Side of those patches in cells, 1 to 8. Default: the preset's.
    patch_size: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Medium(Table):
    _table = 'medium'
    _inner = {'poles': 'pole'}
    #: Permittivity; with poles, that at high frequencies. Default: `1`.
    epsilon: Number | None = None
    #: Or the refractive index.
    index: Number | None = None
    #: A list of pole tables. Each adds plasma²/(frequency² − f² − i·damping·f) to `epsilon`.
    poles: Sequence[Pole] | None = None
    #: Or a file of n and k, relative to the case, to which poles are fitted; see [Materials](materials.md).
    file: FileName | None = None
    #: The lowest and highest frequency of that fit. Default: the monitors'.
    band: Numbers | None = None
    #: Permeability. Default: `1`.
    mu: Number | None = None
    #: Electric conductivity. Default: `0`.
    sigma: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Pole(Table):
    _table = 'pole'
    #: Required. In cycles per unit time, like the others.
    plasma: Number | None = None
    #: Of its resonance; 0 for a Drude pole. Default: `0`.
    frequency: Number | None = None
    #: The full width of its line. Default: `0`.
    damping: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Fields(Table):
    _table = 'fields'
    #: A formula for that component. Those left out are zero.
    Ex: Number | None = None
    Ey: Number | None = None
    Ez: Number | None = None
    Hx: Number | None = None
    Hy: Number | None = None
    Hz: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Currents(Table):
    _table = 'currents'
    #: A formula for that component. Those left out are zero.
    Jx: Number | None = None
    Jy: Number | None = None
    Jz: Number | None = None
    Mx: Number | None = None
    My: Number | None = None
    Mz: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Region(Table):
    _table = 'region'
    _inner = {'shape': 'shape', 'medium': 'medium', 'initial': 'fields', 'exact': 'fields', 'current': 'currents',
              'jump': 'fields', 'surface': 'surface'}
    #: For messages and `--set`. Default: `region1`, `region2`, …
    name: str | None = None
    #: Required. A shape table. Later regions lie on top of earlier ones.
    shape: Shape | None = None
    #: A medium table, `pec` or `pmc`. Default: the background's.
    medium: Medium | str | None = None
    #: As at the top level, for the inside. A table left out is the background's.
    initial: Fields | None = None
    exact: Fields | None = None
    #: Likewise.
    current: Currents | None = None
    #: Fields outside minus inside, of x, y, z, t, nx, ny, nz; between equal media.
    jump: Fields | None = None
    #: Or surface currents and charges, between any media.
    surface: Surface | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Surface(Table):
    _table = 'surface'
    #: J = n×[H] and M = −n×[E], of x, y, z, t, nx, ny, nz. Only the tangential part is used.
    Jx: Number | None = None
    Jy: Number | None = None
    Jz: Number | None = None
    Mx: Number | None = None
    My: Number | None = None
    Mz: Number | None = None
    #: n·[εE] and n·[μH]. Default: the initial fields' jump, carried on by continuity.
    rho_e: Number | None = None
    rho_m: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Shape(Table):
    _table = 'shape'
    _inner = {'rotate': 'rotate'}
    #: `true` swaps inside and outside.
    invert: bool | None = None
    #: A rotate table.
    rotate: Rotate | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Circle(Shape):
    _type = 'circle'
    _inner = {'rotate': 'rotate'}
    #: Centre.
    center: Numbers | None = None
    #: Radius.
    radius: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Sphere(Shape):
    _type = 'sphere'
    _inner = {'rotate': 'rotate'}
    #: Centre.
    center: Numbers | None = None
    #: Radius.
    radius: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Ellipse(Shape):
    _type = 'ellipse'
    _inner = {'rotate': 'rotate'}
    #: Centre.
    center: Numbers | None = None
    #: One half-axis per dimension.
    radii: Numbers | None = None
    #: Anticlockwise turn, in degrees. Default: 0.
    angle: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Ellipsoid(Shape):
    _type = 'ellipsoid'
    _inner = {'rotate': 'rotate'}
    #: Centre.
    center: Numbers | None = None
    #: One half-axis per dimension.
    radii: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Cylinder(Shape):
    _type = 'cylinder'
    _inner = {'rotate': 'rotate'}
    #: Centre.
    center: Numbers | None = None
    #: Radius.
    radius: Number | None = None
    #: Direction of the axis.
    axis: Numbers | None = None
    #: The whole length along it.
    height: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Box(Shape):
    _type = 'box'
    _inner = {'rotate': 'rotate'}
    #: Opposite corners.
    min: Numbers | None = None
    max: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Polygon(Shape):
    _type = 'polygon'
    _inner = {'rotate': 'rotate'}
    #: A list of [x, y], in either orientation.
    vertices: Points | None = None
    #: Or a file of x, y rows, relative to the case.
    file: FileName | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Curve(Shape):
    _type = 'curve'
    _inner = {'rotate': 'rotate', 'pieces': 'piece'}
    #: A closed curve, as formulas of s in [0, 1].
    x: Number | None = None
    y: Number | None = None
    #: Or a list of `{ x, y }`, each starting where the last ends.
    pieces: Sequence[Piece] | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class LevelSet(Shape):
    _type = 'level_set'
    _inner = {'rotate': 'rotate'}
    #: Of x, y, z; negative inside. It need not be a distance.
    formula: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Prism(Shape):
    _type = 'prism'
    _inner = {'rotate': 'rotate', 'base': 'shape'}
    #: Any 2-D shape. Its x and y are the two other axes, in their order.
    base: Shape | None = None
    #: `x`, `y` or `z`. Default: `"z"`.
    axis: str | None = None
    #: Its ends along that axis.
    from_: Number | None = None
    to: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Mesh(Shape):
    _type = 'mesh'
    _inner = {'rotate': 'rotate'}
    #: An STL file, relative to the case; see [Shapes from CAD](cad.md).
    file: FileName | None = None
    #: The file's coordinates are multiplied by this. Default: `1`.
    scale: Number | None = None
    #: Then this is added. Default: `[0, 0, 0]`.
    offset: Numbers | None = None
    #: Facets that turn by more degrees meet at an edge. With 0, all facets are flat. Default: `25`.
    crease_angle: Number | None = None
    #: Written into the resolved case, so that a restart can tell a changed file.
    digest: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Rotate(Table):
    _table = 'rotate'
    #: Required. Anticlockwise, seen from the tip of the axis.
    degrees: Number | None = None
    #: `x`, `y`, `z` or a direction. Default: z.
    axis: str | Numbers | None = None
    #: A point of the axis. Default: the middle of the shape's bounds.
    about: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Piece(Table):
    _table = 'piece'
    #: Formulas of s in [0, 1].
    x: Number | None = None
    y: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Source(Table):
    _table = 'source'
    _inner = {'pulse': 'pulse'}
    #: For messages and `--set`. Default: `source1`, `source2`, …
    name: str | None = None
    #: A formula of t.
    waveform: Number | None = None
    #: Or a pulse table.
    pulse: Pulse | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class PlaneWave(Source):
    _type = 'plane_wave'
    _inner = {'pulse': 'pulse', 'shape': 'shape'}
    #: Total field inside it, scattered field outside.
    shape: Shape | None = None
    #: Direction of travel: E = e·waveform(t − direction·x/c).
    direction: Numbers | None = None
    #: Direction of E. Default in 2-D: z (TMz) or z × direction (TEz).
    e: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Dipole(Source):
    _type = 'dipole'
    _inner = {'pulse': 'pulse'}
    #: Place: the current is waveform·δ(x − at).
    at: Numbers | None = None
    #: One of `Jx` … `Mz`.
    component: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Current(Source):
    _type = 'current'
    _inner = {'pulse': 'pulse'}
    #: One of `Jx` … `Mz`.
    component: str | None = None
    #: Corners of a block, sheet or line: the current is amplitude·waveform, times δ along each axis on which they are
    #: equal.
    min: Numbers | None = None
    max: Numbers | None = None
    #: A formula of x, y, z. Default: `1`.
    amplitude: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Pulse(Table):
    _table = 'pulse'
    #: exp(−(t − t₀)²/2w²)·sin(2π·frequency·(t − t₀)), with w = 1/bandwidth and t₀ late enough to start below 1e-12.
    frequency: Number | None = None
    bandwidth: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Monitor(Table):
    _table = 'monitor'
    #: The stem of its file. Default: `monitor1`, `monitor2`, …
    name: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Probe(Monitor):
    _type = 'probe'
    #: Place.
    at: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Resonances(Monitor):
    _type = 'resonances'
    #: Place.
    at: Numbers | None = None
    #: The lowest and highest frequency to report.
    band: Numbers | None = None
    #: The time from which the trace is used. Default: 0.
    from_: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Flux(Monitor):
    _type = 'flux'
    _inner = {'shape': 'shape', 'frequencies': 'range', 'wavelengths': 'range'}
    #: A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects.
    shape: Shape | None = None
    #: Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal.
    min: Numbers | None = None
    max: Numbers | None = None
    #: A list, or a range table.
    frequencies: Numbers | Range | None = None
    #: Or those in vacuum, likewise.
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Scattering(Monitor):
    _type = 'scattering'
    _inner = {'shape': 'shape', 'frequencies': 'range', 'wavelengths': 'range'}
    #: A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects.
    shape: Shape | None = None
    #: A list, or a range table.
    frequencies: Numbers | Range | None = None
    #: Or those in vacuum, likewise.
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class FarField(Monitor):
    _type = 'far_field'
    _inner = {'shape': 'shape', 'frequencies': 'range', 'wavelengths': 'range'}
    #: A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects.
    shape: Shape | None = None
    #: A list, or a range table.
    frequencies: Numbers | Range | None = None
    #: Or those in vacuum, likewise.
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Diffraction(Monitor):
    _type = 'diffraction'
    _inner = {'frequencies': 'range', 'wavelengths': 'range'}
    #: Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal.
    min: Numbers | None = None
    max: Numbers | None = None
    #: A list, or a range table.
    frequencies: Numbers | Range | None = None
    #: Or those in vacuum, likewise.
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Spectrum(Monitor):
    _type = 'spectrum'
    _inner = {'frequencies': 'range', 'wavelengths': 'range'}
    #: Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal.
    min: Numbers | None = None
    max: Numbers | None = None
    #: A list, or a range table.
    frequencies: Numbers | Range | None = None
    #: Or those in vacuum, likewise.
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Energy(Monitor):
    _type = 'energy'


@dataclass(kw_only=True, slots=True, repr=False)
class Port(Table):
    _table = 'port'
    #: For results and `--set`. Default: `port1`, `port2`, …
    name: str | None = None
    #: Required. Opposite corners of a window across the guide, equal along the guide's axis.
    min: Numbers | None = None
    max: Numbers | None = None
    #: Required. Into the device: `+x`, `-x`, `+y`, and so on.
    direction: str | None = None
    #: How many, by falling index; see [Ports](ports.md). Default: `1`.
    modes: Whole | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class SParameters(Table):
    _table = 's_parameters'
    _inner = {'frequencies': 'range', 'wavelengths': 'range'}
    #: A list, or a range table.
    frequencies: Numbers | Range | None = None
    #: Or those in vacuum, likewise.
    wavelengths: Numbers | Range | None = None
    #: The ports to drive, or modes such as `in:2`; a run for each mode. Default: all.
    excite: Sequence[str] | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Range(Table):
    _table = 'range'
    #: The first and the last value.
    from_: Number | None = None
    to: Number | None = None
    #: How many, evenly spaced.
    count: Whole | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Output(Table):
    _table = 'output'
    #: Time between snapshots, from t = 0. The last step is always written.
    every: Number | None = None
    #: Components to write. Default: all. `[]` writes no snapshot.
    fields: Sequence[str] | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Checkpoint(Table):
    _table = 'checkpoint'
    #: Write a checkpoint every so many steps.
    steps: Whole | None = None
    #: Write one every so many minutes.
    minutes: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class TopLevel(Table):
    _table = 'top level'
    _inner = {'grid': 'grid', 'time': 'time', 'boundary': 'boundary', 'scheme': 'scheme', 'medium': 'medium',
              's_parameters': 's_parameters', 'output': 'output', 'checkpoint': 'checkpoint', 'initial': 'fields',
              'current': 'currents', 'exact': 'fields', 'region': 'region', 'source': 'source', 'monitor': 'monitor',
              'port': 'port'}
    #: `natural` (vacuum has ε = μ = c = 1) or `SI` (`epsilon` and `mu` are relative, all else is SI). Default:
    #: `"natural"`.
    units: str | None = None
    #: With natural units: metres in a unit of length. Material files need it.
    length_unit: Number | None = None
    #: Derive currents, jumps and wall data from the `exact` tables. Default: `false`.
    manufactured: bool | None = None
    #: A table of named numbers for formulas. They may use each other, in any order.
    constants: dict[str, Number] = field(default_factory=dict)
    #: Tables, below. `grid` is required, and so is `time` in a case without ports.
    grid: Grid = field(default_factory=Grid)
    time: Time = field(default_factory=Time)
    #: Tables, below. `medium` is the background's.
    boundary: Boundary = field(default_factory=Boundary)
    scheme: Scheme = field(default_factory=Scheme)
    medium: Medium = field(default_factory=Medium)
    s_parameters: SParameters | None = None
    output: Output = field(default_factory=Output)
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    #: Fields at t = 0, of x, y, z. Default: `exact` at t = 0, or else zero.
    initial: Fields | None = None
    #: Volume currents, of x, y, z, t.
    current: Currents | None = None
    #: Fields of x, y, z, t, to measure the error against.
    exact: Fields | None = None
    #: Arrays of tables, below.
    regions: list[Region] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    monitors: list[Monitor] = field(default_factory=list)
    ports: list[Port] = field(default_factory=list)


__all__ = ['Boundary', 'Box', 'Checkpoint', 'Circle', 'Current', 'Currents', 'Curve', 'Cylinder', 'Diffraction',
           'Dipole', 'Ellipse', 'Ellipsoid', 'Energy', 'FarField', 'Fields', 'Flux', 'Grid', 'LevelSet', 'Medium',
           'Mesh', 'Monitor', 'Output', 'Piece', 'PlaneWave', 'Pole', 'Polygon', 'Port', 'Prism', 'Probe', 'Pulse',
           'Range', 'Region', 'Resonances', 'Rotate', 'SParameters', 'Scattering', 'Scheme', 'Shape', 'Source',
           'Spectrum', 'Sphere', 'Surface', 'Time', 'Wall']
