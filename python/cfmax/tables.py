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
    """The grid table.

    min, max: Required. Opposite corners: two numbers each in 2-D, three in 3-D.
    cells: Required. Cells along x, the others following for cells nearest to square; or one count per axis.
    polarization: Required in 2-D: `TMz` (Hx, Hy, Ez) or `TEz` (Ex, Ey, Hz).
    """

    _table = 'grid'
    min: Numbers | None = None
    max: Numbers | None = None
    cells: Whole | Numbers | None = None
    polarization: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Time(Table):
    """The time table.

    end: The run goes from 0 to this time in equal steps. Required; but with ports the default is 10,000 periods, with
        `until_decayed = 1e-6`.
    courant: Δt is at most courant·h/c, with the smallest h and the fastest c. Default: `0.5` with RK4, and 95% of its
        limit with leapfrog.
    until_decayed: End early once the sources are over, the energy is below this fraction of its peak, and the spectra
        have settled.
    """

    _table = 'time'
    end: Number | None = None
    courant: Number | None = None
    until_decayed: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Boundary(Table):
    """The boundary table.

    all: `periodic`, `pec`, `pmc`, `pml`, or a wall table. Default: `"pec"`.
    x, y, z, x_min, x_max, y_min, y_max, z_min, z_max: The same for one axis or one side. The more specific key wins.
    pml_cells: Thickness of the absorbing layer in cells, inside the grid. Default: 12.
    pml_thickness: Or its thickness as a length, rounded to whole cells.
    bloch: A wave vector in cycles per unit length: F(x + L) = F(x)·exp(2πi·bloch·L) along periodic axes. Fields are
        then complex.
    """

    _table = 'boundary'
    _inner = {'all': 'wall', 'x': 'wall', 'y': 'wall', 'z': 'wall', 'x_min': 'wall', 'x_max': 'wall', 'y_min': 'wall',
              'y_max': 'wall', 'z_min': 'wall', 'z_max': 'wall'}
    all: str | Wall | None = None
    x: str | Wall | None = None
    y: str | Wall | None = None
    z: str | Wall | None = None
    x_min: str | Wall | None = None
    x_max: str | Wall | None = None
    y_min: str | Wall | None = None
    y_max: str | Wall | None = None
    z_min: str | Wall | None = None
    z_max: str | Wall | None = None
    pml_cells: Whole | None = None
    pml_thickness: Number | None = None
    bloch: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Wall(Table):
    """The wall table.

    type: `electric` or `magnetic`: which field is prescribed.
    Ex, Ey, Ez: E on the wall, of x, y, z, t. Only the tangential part is used.
    Hx, Hy, Hz: H on the wall, likewise.
    """

    _table = 'wall'
    type: str | None = None
    Ex: Number | None = None
    Ey: Number | None = None
    Ez: Number | None = None
    Hx: Number | None = None
    Hy: Number | None = None
    Hz: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Scheme(Table):
    """The scheme table.

    stepper: `rk4`, `leapfrog`, or `auto` for leapfrog wherever it is as accurate; see [Steppers](steppers.md). Default:
        `"auto"`.
    precision: `double` or `single`: of the fields, with leapfrog. Fits and transforms stay double. Default: `"double"`.
    surfaces: `auto` for the better scheme on each surface between unequal media, `conservative` for no patches at all,
        or `patches` for them wherever they can serve; see [Surfaces](surfaces.md). Default: `"auto"`.
    order: Order of the stencil: 2 or 4. Default: `4`.
    preset: How known jumps are fitted: `accurate`, or `paper` for the published scheme. Default: `"accurate"`.
    degree: Polynomial degree of the patches for known jumps, 1 to 8. Default: the preset's.
    patch_size: Side of those patches in cells, 1 to 8. Default: the preset's.
    """

    _table = 'scheme'
    stepper: str | None = None
    precision: str | None = None
    surfaces: str | None = None
    order: Whole | None = None
    preset: str | None = None
    degree: Whole | None = None
    patch_size: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Medium(Table):
    """The medium table.

    epsilon: Permittivity; with poles, that at high frequencies. Default: `1`.
    index: Or the refractive index.
    poles: A list of pole tables. Each adds plasma²/(frequency² − f² − i·damping·f) to `epsilon`.
    file: Or a file of n and k or of the permittivity, relative to the case, to which poles are fitted; see
        [Materials](materials.md).
    band: The lowest and highest frequency of that fit. Default: the monitors'.
    mu: Permeability. Default: `1`.
    sigma: Electric conductivity. Default: `0`.
    """

    _table = 'medium'
    _inner = {'poles': 'pole'}
    epsilon: Number | None = None
    index: Number | None = None
    poles: Sequence[Pole] | None = None
    file: FileName | None = None
    band: Numbers | None = None
    mu: Number | None = None
    sigma: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Pole(Table):
    """The pole table.

    plasma: Required. In cycles per unit time, like the others.
    frequency: Of its resonance; 0 for a Drude pole. Default: `0`.
    damping: The full width of its line. Default: `0`.
    """

    _table = 'pole'
    plasma: Number | None = None
    frequency: Number | None = None
    damping: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Fields(Table):
    """The fields table.

    Ex, Ey, Ez, Hx, Hy, Hz: A formula for that component. Those left out are zero.
    """

    _table = 'fields'
    Ex: Number | None = None
    Ey: Number | None = None
    Ez: Number | None = None
    Hx: Number | None = None
    Hy: Number | None = None
    Hz: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Currents(Table):
    """The currents table.

    Jx, Jy, Jz, Mx, My, Mz: A formula for that component. Those left out are zero.
    """

    _table = 'currents'
    Jx: Number | None = None
    Jy: Number | None = None
    Jz: Number | None = None
    Mx: Number | None = None
    My: Number | None = None
    Mz: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Region(Table):
    """The region table.

    name: For messages and `--set`. Default: `region1`, `region2`, …
    shape: Required. A shape table. Later regions lie on top of earlier ones.
    medium: A medium table, `pec` or `pmc`. Default: the background's.
    initial, exact: As at the top level, for the inside. A table left out is the background's.
    current: Likewise.
    jump: Fields outside minus inside, of x, y, z, t, nx, ny, nz; between equal media.
    surface: Or surface currents and charges, between any media.
    """

    _table = 'region'
    _inner = {'shape': 'shape', 'medium': 'medium', 'initial': 'fields', 'exact': 'fields', 'current': 'currents',
              'jump': 'fields', 'surface': 'surface'}
    name: str | None = None
    shape: Shape | None = None
    medium: Medium | str | None = None
    initial: Fields | None = None
    exact: Fields | None = None
    current: Currents | None = None
    jump: Fields | None = None
    surface: Surface | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Surface(Table):
    """The surface table.

    Jx, Jy, Jz, Mx, My, Mz: J = n×[H] and M = −n×[E], of x, y, z, t, nx, ny, nz. Only the tangential part is used.
    rho_e, rho_m: n·[εE] and n·[μH]. Default: the initial fields' jump, carried on by continuity.
    """

    _table = 'surface'
    Jx: Number | None = None
    Jy: Number | None = None
    Jz: Number | None = None
    Mx: Number | None = None
    My: Number | None = None
    Mz: Number | None = None
    rho_e: Number | None = None
    rho_m: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Shape(Table):
    """The shape table.

    invert: `true` swaps inside and outside.
    rotate: A rotate table.
    """

    _table = 'shape'
    _inner = {'rotate': 'rotate'}
    invert: bool | None = None
    rotate: Rotate | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Circle(Shape):
    """The circle table.

    center: Centre.
    radius: Radius.
    """

    _type = 'circle'
    _inner = {'rotate': 'rotate'}
    center: Numbers | None = None
    radius: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Sphere(Shape):
    """The sphere table.

    center: Centre.
    radius: Radius.
    """

    _type = 'sphere'
    _inner = {'rotate': 'rotate'}
    center: Numbers | None = None
    radius: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Ellipse(Shape):
    """The ellipse table.

    center: Centre.
    radii: One half-axis per dimension.
    angle: Anticlockwise turn, in degrees. Default: 0.
    """

    _type = 'ellipse'
    _inner = {'rotate': 'rotate'}
    center: Numbers | None = None
    radii: Numbers | None = None
    angle: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Ellipsoid(Shape):
    """The ellipsoid table.

    center: Centre.
    radii: One half-axis per dimension.
    """

    _type = 'ellipsoid'
    _inner = {'rotate': 'rotate'}
    center: Numbers | None = None
    radii: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Cylinder(Shape):
    """The cylinder table.

    center: Centre.
    radius: Radius.
    axis: Direction of the axis.
    height: The whole length along it; may be `inf`.
    """

    _type = 'cylinder'
    _inner = {'rotate': 'rotate'}
    center: Numbers | None = None
    radius: Number | None = None
    axis: Numbers | None = None
    height: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Box(Shape):
    """The box table.

    min, max: Opposite corners; a coordinate may be `inf` or `-inf`.
    """

    _type = 'box'
    _inner = {'rotate': 'rotate'}
    min: Numbers | None = None
    max: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Polygon(Shape):
    """The polygon table.

    vertices: A list of [x, y], in either orientation.
    file: Or a file of x, y rows, relative to the case.
    """

    _type = 'polygon'
    _inner = {'rotate': 'rotate'}
    vertices: Points | None = None
    file: FileName | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Curve(Shape):
    """The curve table.

    x, y: A closed curve, as formulas of s in [0, 1].
    pieces: Or a list of `{ x, y }`, each starting where the last ends.
    """

    _type = 'curve'
    _inner = {'rotate': 'rotate', 'pieces': 'piece'}
    x: Number | None = None
    y: Number | None = None
    pieces: Sequence[Piece] | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class LevelSet(Shape):
    """The level_set table.

    formula: Of x, y, z; negative inside. It need not be a distance.
    """

    _type = 'level_set'
    _inner = {'rotate': 'rotate'}
    formula: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Prism(Shape):
    """The prism table.

    base: Any 2-D shape. Its x and y are the two other axes, in their order.
    axis: `x`, `y` or `z`. Default: `"z"`.
    from, to: Its ends along that axis.
    """

    _type = 'prism'
    _inner = {'rotate': 'rotate', 'base': 'shape'}
    base: Shape | None = None
    axis: str | None = None
    from_: Number | None = None
    to: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Mesh(Shape):
    """The mesh table.

    file: An STL file, relative to the case; see [Shapes from CAD](cad.md).
    scale: The file's coordinates are multiplied by this. Default: `1`.
    offset: Then this is added. Default: `[0, 0, 0]`.
    crease_angle: Facets that turn by more degrees meet at an edge, as do [straight pieces](cad.md#smoothing) at any
        angle. With 0, all facets are flat. Default: `25`.
    digest: Written into the resolved case, so that a restart can tell a changed file.
    """

    _type = 'mesh'
    _inner = {'rotate': 'rotate'}
    file: FileName | None = None
    scale: Number | None = None
    offset: Numbers | None = None
    crease_angle: Number | None = None
    digest: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Rotate(Table):
    """The rotate table.

    degrees: Required. Anticlockwise, seen from the tip of the axis.
    axis: `x`, `y`, `z` or a direction. Default: z.
    about: A point of the axis. Default: the middle of the shape's bounds; along an endless side, its one end or else 0.
    """

    _table = 'rotate'
    degrees: Number | None = None
    axis: str | Numbers | None = None
    about: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Piece(Table):
    """The piece table.

    x, y: Formulas of s in [0, 1].
    """

    _table = 'piece'
    x: Number | None = None
    y: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Source(Table):
    """The source table.

    name: For messages and `--set`. Default: `source1`, `source2`, …
    waveform: A formula of t.
    pulse: Or a pulse table.
    """

    _table = 'source'
    _inner = {'pulse': 'pulse'}
    name: str | None = None
    waveform: Number | None = None
    pulse: Pulse | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class PlaneWave(Source):
    """The plane_wave table.

    shape: Total field inside it, scattered field outside.
    direction: Direction of travel: E = e·waveform(t − direction·x/c).
    e: Direction of E. Default in 2-D: z (TMz) or z × direction (TEz).
    """

    _type = 'plane_wave'
    _inner = {'pulse': 'pulse', 'shape': 'shape'}
    shape: Shape | None = None
    direction: Numbers | None = None
    e: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Dipole(Source):
    """The dipole table.

    at: Place: the current is waveform·δ(x − at).
    component: One of `Jx` … `Mz`.
    """

    _type = 'dipole'
    _inner = {'pulse': 'pulse'}
    at: Numbers | None = None
    component: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Current(Source):
    """The current table.

    component: One of `Jx` … `Mz`.
    min, max: Corners of a block, sheet or line: the current is amplitude·waveform, times δ along each axis on which
        they are equal.
    amplitude: A formula of x, y, z. Default: `1`.
    """

    _type = 'current'
    _inner = {'pulse': 'pulse'}
    component: str | None = None
    min: Numbers | None = None
    max: Numbers | None = None
    amplitude: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Pulse(Table):
    """The pulse table.

    frequency, bandwidth: exp(−(t − t₀)²/2w²)·sin(2π·frequency·(t − t₀)), with w = 1/bandwidth and t₀ late enough to
        start below 1e-12.
    """

    _table = 'pulse'
    frequency: Number | None = None
    bandwidth: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Monitor(Table):
    """The monitor table.

    name: The stem of its file. Default: `monitor1`, `monitor2`, …
    """

    _table = 'monitor'
    name: str | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Probe(Monitor):
    """The probe table.

    at: Place.
    """

    _type = 'probe'
    at: Numbers | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Resonances(Monitor):
    """The resonances table.

    at: Place.
    band: The lowest and highest frequency to report.
    from: The time from which the trace is used. Default: 0.
    """

    _type = 'resonances'
    at: Numbers | None = None
    band: Numbers | None = None
    from_: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Flux(Monitor):
    """The flux table.

    shape: A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects.
    min, max: Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal.
    frequencies: A list, or a range table.
    wavelengths: Or those in vacuum, likewise.
    """

    _type = 'flux'
    _inner = {'shape': 'shape', 'frequencies': 'range', 'wavelengths': 'range'}
    shape: Shape | None = None
    min: Numbers | None = None
    max: Numbers | None = None
    frequencies: Numbers | Range | None = None
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Scattering(Monitor):
    """The scattering table.

    shape: A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects.
    frequencies: A list, or a range table.
    wavelengths: Or those in vacuum, likewise.
    """

    _type = 'scattering'
    _inner = {'shape': 'shape', 'frequencies': 'range', 'wavelengths': 'range'}
    shape: Shape | None = None
    frequencies: Numbers | Range | None = None
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class FarField(Monitor):
    """The far_field table.

    shape: A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects.
    frequencies: A list, or a range table.
    wavelengths: Or those in vacuum, likewise.
    """

    _type = 'far_field'
    _inner = {'shape': 'shape', 'frequencies': 'range', 'wavelengths': 'range'}
    shape: Shape | None = None
    frequencies: Numbers | Range | None = None
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Diffraction(Monitor):
    """The diffraction table.

    min, max: Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal.
    frequencies: A list, or a range table.
    wavelengths: Or those in vacuum, likewise.
    """

    _type = 'diffraction'
    _inner = {'frequencies': 'range', 'wavelengths': 'range'}
    min: Numbers | None = None
    max: Numbers | None = None
    frequencies: Numbers | Range | None = None
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Spectrum(Monitor):
    """The spectrum table.

    min, max: Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal.
    frequencies: A list, or a range table.
    wavelengths: Or those in vacuum, likewise.
    """

    _type = 'spectrum'
    _inner = {'frequencies': 'range', 'wavelengths': 'range'}
    min: Numbers | None = None
    max: Numbers | None = None
    frequencies: Numbers | Range | None = None
    wavelengths: Numbers | Range | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Energy(Monitor):
    """The energy table.
    """

    _type = 'energy'


@dataclass(kw_only=True, slots=True, repr=False)
class Port(Table):
    """The port table.

    name: For results and `--set`. Default: `port1`, `port2`, …
    min, max: Required. Opposite corners of a window across the guide, equal along the guide's axis.
    direction: Required. Into the device: `+x`, `-x`, `+y`, and so on.
    modes: How many, by falling index; see [Ports](ports.md). Default: `1`.
    """

    _table = 'port'
    name: str | None = None
    min: Numbers | None = None
    max: Numbers | None = None
    direction: str | None = None
    modes: Whole | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class SParameters(Table):
    """The s_parameters table.

    frequencies: A list, or a range table.
    wavelengths: Or those in vacuum, likewise.
    excite: The ports to drive, or modes such as `in:2`; a run for each mode. Default: all.
    """

    _table = 's_parameters'
    _inner = {'frequencies': 'range', 'wavelengths': 'range'}
    frequencies: Numbers | Range | None = None
    wavelengths: Numbers | Range | None = None
    excite: Sequence[str] | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Range(Table):
    """The range table.

    from, to: The first and the last value.
    count: How many, evenly spaced.
    """

    _table = 'range'
    from_: Number | None = None
    to: Number | None = None
    count: Whole | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Output(Table):
    """The output table.

    every: Time between snapshots, from t = 0. The last step is always written.
    fields: Components to write. Default: all, which in a case that wants only spectra does not rule out leapfrog. `[]`
        writes no snapshot.
    """

    _table = 'output'
    every: Number | None = None
    fields: Sequence[str] | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class Checkpoint(Table):
    """The checkpoint table.

    steps: Write a checkpoint every so many steps.
    minutes: Write one every so many minutes.
    """

    _table = 'checkpoint'
    steps: Whole | None = None
    minutes: Number | None = None


@dataclass(kw_only=True, slots=True, repr=False)
class TopLevel(Table):
    """The top level table.

    units: `natural` (vacuum has ε = μ = c = 1) or `SI` (`epsilon` and `mu` are relative, all else is SI). Default:
        `"natural"`.
    length_unit: With natural units: metres in a unit of length. Material files need it.
    manufactured: Derive currents, jumps and wall data from the `exact` tables. Default: `false`.
    constants: A table of named numbers for formulas. They may use each other, in any order.
    grid, time: Tables, below. `grid` is required, and so is `time` in a case without ports.
    boundary, scheme, medium, s_parameters, output, checkpoint: Tables, below. `medium` is the background's.
    initial: Fields at t = 0, of x, y, z. Default: `exact` at t = 0, or else zero.
    current: Volume currents, of x, y, z, t.
    exact: Fields of x, y, z, t, to measure the error against.
    region, source, monitor, port: Arrays of tables, below.
    """

    _table = 'top level'
    _inner = {'grid': 'grid', 'time': 'time', 'boundary': 'boundary', 'scheme': 'scheme', 'medium': 'medium',
              's_parameters': 's_parameters', 'output': 'output', 'checkpoint': 'checkpoint', 'initial': 'fields',
              'current': 'currents', 'exact': 'fields', 'region': 'region', 'source': 'source', 'monitor': 'monitor',
              'port': 'port'}
    units: str | None = None
    length_unit: Number | None = None
    manufactured: bool | None = None
    constants: dict[str, Number] = field(default_factory=dict)
    grid: Grid = field(default_factory=Grid)
    time: Time = field(default_factory=Time)
    boundary: Boundary = field(default_factory=Boundary)
    scheme: Scheme = field(default_factory=Scheme)
    medium: Medium = field(default_factory=Medium)
    s_parameters: SParameters | None = None
    output: Output = field(default_factory=Output)
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    initial: Fields | None = None
    current: Currents | None = None
    exact: Fields | None = None
    regions: list[Region] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    monitors: list[Monitor] = field(default_factory=list)
    ports: list[Port] = field(default_factory=list)


__all__ = ['Boundary', 'Box', 'Checkpoint', 'Circle', 'Current', 'Currents', 'Curve', 'Cylinder', 'Diffraction',
           'Dipole', 'Ellipse', 'Ellipsoid', 'Energy', 'FarField', 'Fields', 'Flux', 'Grid', 'LevelSet', 'Medium',
           'Mesh', 'Monitor', 'Output', 'Piece', 'PlaneWave', 'Pole', 'Polygon', 'Port', 'Prism', 'Probe', 'Pulse',
           'Range', 'Region', 'Resonances', 'Rotate', 'SParameters', 'Scattering', 'Scheme', 'Shape', 'Source',
           'Spectrum', 'Sphere', 'Surface', 'Time', 'Wall']
