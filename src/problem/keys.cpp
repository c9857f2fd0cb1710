#include "problem/keys.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace cfmax {
namespace {

// clang-format off
constexpr Key keys[] = {
    {"top level", "units", "", "text", R"("natural")", "`natural` (vacuum has ε = μ = c = 1) or `SI` (`epsilon` and `mu` are relative, all else is SI)."},
    {"top level", "length_unit", "", "number", "", "With natural units: metres in a unit of length. Material files need it."},
    {"top level", "manufactured", "", "flag", "false", "Derive currents, jumps and wall data from the `exact` tables."},
    {"top level", "constants", "", "constants", "", "A table of named numbers for formulas. They may use each other, in any order."},
    {"top level", "grid time", "", "own", "", "Tables, below. `grid` is required, and so is `time` in a case without ports."},
    {"top level", "boundary scheme medium s_parameters output checkpoint", "", "own", "", "Tables, below. `medium` is the background's."},
    {"top level", "initial", "", "fields", "", "Fields at t = 0, of x, y, z. Default: `exact` at t = 0, or else zero."},
    {"top level", "current", "", "currents", "", "Volume currents, of x, y, z, t."},
    {"top level", "exact", "", "fields", "", "Fields of x, y, z, t, to measure the error against."},
    {"top level", "region source monitor port", "", "[own]", "", "Arrays of tables, below."},

    {"grid", "min max", "", "numbers", "", "Required. Opposite corners: two numbers each in 2-D, three in 3-D."},
    {"grid", "cells", "", "whole|numbers", "", "Required. Cells along x, the others following for cells nearest to square; or one count per axis."},
    {"grid", "polarization", "", "text", "", "Required in 2-D: `TMz` (Hx, Hy, Ez) or `TEz` (Ex, Ey, Hz)."},

    {"time", "end", "", "number", "", "The run goes from 0 to this time in equal steps. Required; but with ports the default is 10,000 periods, with `until_decayed = 1e-6`."},
    {"time", "courant", "", "number", "", "Δt is at most courant·h/c, with the smallest h and the fastest c. Default: `0.5` with RK4, and 95% of its limit with leapfrog."},
    {"time", "until_decayed", "", "number", "", "End early once the sources are over, the energy is below this fraction of its peak, and the spectra have settled."},

    {"boundary", "all", "", "text|wall", R"("pec")", "`periodic`, `pec`, `pmc`, `pml`, or a wall table."},
    {"boundary", "x y z x_min x_max y_min y_max z_min z_max", "", "text|wall", "", "The same for one axis or one side. The more specific key wins."},
    {"boundary", "pml_cells", "", "whole", "", "Thickness of the absorbing layer in cells, inside the grid. Default: 12."},
    {"boundary", "pml_thickness", "", "number", "", "Or its thickness as a length, rounded to whole cells."},
    {"boundary", "bloch", "", "numbers", "", "A wave vector in cycles per unit length: F(x + L) = F(x)·exp(2πi·bloch·L) along periodic axes. Fields are then complex."},

    {"wall", "type", "", "text", "", "`electric` or `magnetic`: which field is prescribed."},
    {"wall", "Ex Ey Ez", "electric", "number", "", "E on the wall, of x, y, z, t. Only the tangential part is used."},
    {"wall", "Hx Hy Hz", "magnetic", "number", "", "H on the wall, likewise."},

    {"scheme", "stepper", "", "text", R"("auto")", "`rk4`, `leapfrog`, or `auto` for leapfrog wherever it is as accurate; see [Steppers](steppers.md)."},
    {"scheme", "precision", "", "text", R"("double")", "`double` or `single`: of the fields, with leapfrog. Fits and transforms stay double."},
    {"scheme", "surfaces", "", "text", R"("auto")", "`auto` for the better scheme on each surface between unequal media, `conservative` for no patches at all, or `patches` for them wherever they can serve; see [Surfaces](surfaces.md)."},
    {"scheme", "order", "", "whole", "4", "Order of the stencil: 2 or 4."},
    {"scheme", "preset", "", "text", R"("accurate")", "How known jumps are fitted: `accurate`, or `paper` for the published scheme."},
    {"scheme", "degree", "", "whole", "", "Polynomial degree of the patches for known jumps, 1 to 8. Default: the preset's."},
    {"scheme", "patch_size", "", "number", "", "Side of those patches in cells, 1 to 8. Default: the preset's."},

    {"medium", "epsilon", "", "number", "1", "Permittivity; with poles, that at high frequencies."},
    {"medium", "index", "", "number", "", "Or the refractive index."},
    {"medium", "poles", "", "[pole]", "", "A list of pole tables. Each adds plasma²/(frequency² − f² − i·damping·f) to `epsilon`."},
    {"medium", "file", "", "file", "", "Or a file of n and k or of the permittivity, relative to the case, to which poles are fitted; see [Materials](materials.md)."},
    {"medium", "band", "", "numbers", "", "The lowest and highest frequency of that fit. Default: the monitors'."},
    {"medium", "mu", "", "number", "1", "Permeability."},
    {"medium", "sigma", "", "number", "0", "Electric conductivity."},

    {"pole", "plasma", "", "number", "", "Required. In cycles per unit time, like the others."},
    {"pole", "frequency", "", "number", "0", "Of its resonance; 0 for a Drude pole."},
    {"pole", "damping", "", "number", "0", "The full width of its line."},

    {"fields", "Ex Ey Ez Hx Hy Hz", "", "number", "", "A formula for that component. Those left out are zero."},
    {"currents", "Jx Jy Jz Mx My Mz", "", "number", "", "A formula for that component. Those left out are zero."},

    {"region", "name", "", "text", "", "For messages and `--set`. Default: `region1`, `region2`, …"},
    {"region", "shape", "", "shape", "", "Required. A shape table. Later regions lie on top of earlier ones."},
    {"region", "medium", "", "medium|text", "", "A medium table, `pec` or `pmc`. Default: the background's."},
    {"region", "initial exact", "", "fields", "", "As at the top level, for the inside. A table left out is the background's."},
    {"region", "current", "", "currents", "", "Likewise."},
    {"region", "jump", "", "fields", "", "Fields outside minus inside, of x, y, z, t, nx, ny, nz; between equal media."},
    {"region", "surface", "", "surface", "", "Or surface currents and charges, between any media."},

    {"surface", "Jx Jy Jz Mx My Mz", "", "number", "", "J = n×[H] and M = −n×[E], of x, y, z, t, nx, ny, nz. Only the tangential part is used."},
    {"surface", "rho_e rho_m", "", "number", "", "n·[εE] and n·[μH]. Default: the initial fields' jump, carried on by continuity."},

    {"shape", "type", "", "text", "", "2-D: `circle`, `ellipse`, `polygon`, `curve`. 3-D: `sphere`, `ellipsoid`, `cylinder`, `prism`, `mesh`. Both: `box`, `level_set`."},
    {"shape", "invert", "", "flag", "", "`true` swaps inside and outside."},
    {"shape", "rotate", "", "rotate", "", "A rotate table."},
    {"shape", "center", "circle sphere ellipse ellipsoid cylinder", "numbers", "", "Centre."},
    {"shape", "radius", "circle sphere cylinder", "number", "", "Radius."},
    {"shape", "radii", "ellipse ellipsoid", "numbers", "", "One half-axis per dimension."},
    {"shape", "angle", "ellipse", "number", "", "Anticlockwise turn, in degrees. Default: 0."},
    {"shape", "axis", "cylinder", "numbers", "", "Direction of the axis."},
    {"shape", "height", "cylinder", "number", "", "The whole length along it; may be `inf`."},
    {"shape", "min max", "box", "numbers", "", "Opposite corners; a coordinate may be `inf` or `-inf`."},
    {"shape", "vertices", "polygon", "points", "", "A list of [x, y], in either orientation."},
    {"shape", "file", "polygon", "file", "", "Or a file of x, y rows, relative to the case."},
    {"shape", "x y", "curve", "number", "", "A closed curve, as formulas of s in [0, 1]."},
    {"shape", "pieces", "curve", "[piece]", "", "Or a list of `{ x, y }`, each starting where the last ends."},
    {"shape", "formula", "level_set", "number", "", "Of x, y, z; negative inside. It need not be a distance."},
    {"shape", "base", "prism", "shape", "", "Any 2-D shape. Its x and y are the two other axes, in their order."},
    {"shape", "axis", "prism", "text", R"("z")", "`x`, `y` or `z`."},
    {"shape", "from to", "prism", "number", "", "Its ends along that axis."},
    {"shape", "file", "mesh", "file", "", "An STL file, relative to the case; see [Shapes from CAD](cad.md)."},
    {"shape", "scale", "mesh", "number", "1", "The file's coordinates are multiplied by this."},
    {"shape", "offset", "mesh", "numbers", "[0, 0, 0]", "Then this is added."},
    {"shape", "crease_angle", "mesh", "number", "25", "Facets that turn by more degrees meet at an edge, as do [straight pieces](cad.md#smoothing) at any angle. With 0, all facets are flat."},
    {"shape", "digest", "mesh", "text", "", "Written into the resolved case, so that a restart can tell a changed file."},

    {"rotate", "degrees", "", "number", "", "Required. Anticlockwise, seen from the tip of the axis."},
    {"rotate", "axis", "", "text|numbers", "", "`x`, `y`, `z` or a direction. Default: z."},
    {"rotate", "about", "", "numbers", "", "A point of the axis. Default: the middle of the shape's bounds; along an endless side, its one end or else 0."},

    {"piece", "x y", "", "number", "", "Formulas of s in [0, 1]."},

    {"source", "type", "", "text", "", "`plane_wave`, `dipole` or `current`."},
    {"source", "name", "", "text", "", "For messages and `--set`. Default: `source1`, `source2`, …"},
    {"source", "waveform", "", "number", "", "A formula of t."},
    {"source", "pulse", "", "pulse", "", "Or a pulse table."},
    {"source", "shape", "plane_wave", "shape", "", "Total field inside it, scattered field outside."},
    {"source", "direction", "plane_wave", "numbers", "", "Direction of travel: E = e·waveform(t − direction·x/c)."},
    {"source", "e", "plane_wave", "numbers", "", "Direction of E. Default in 2-D: z (TMz) or z × direction (TEz)."},
    {"source", "at", "dipole", "numbers", "", "Place: the current is waveform·δ(x − at)."},
    {"source", "component", "dipole current", "text", "", "One of `Jx` … `Mz`."},
    {"source", "min max", "current", "numbers", "", "Corners of a block, sheet or line: the current is amplitude·waveform, times δ along each axis on which they are equal."},
    {"source", "amplitude", "current", "number", "1", "A formula of x, y, z."},

    {"pulse", "frequency bandwidth", "", "number", "", "exp(−(t − t₀)²/2w²)·sin(2π·frequency·(t − t₀)), with w = 1/bandwidth and t₀ late enough to start below 1e-12."},

    {"monitor", "type", "", "text", "", "`probe`, `energy`, `resonances`, `flux`, `scattering`, `far_field`, `diffraction` or `spectrum`."},
    {"monitor", "name", "", "text", "", "The stem of its file. Default: `monitor1`, `monitor2`, …"},
    {"monitor", "at", "probe resonances", "numbers", "", "Place."},
    {"monitor", "band", "resonances", "numbers", "", "The lowest and highest frequency to report."},
    {"monitor", "from", "resonances", "number", "", "The time from which the trace is used. Default: 0."},
    {"monitor", "shape", "flux scattering far_field", "shape", "", "A closed surface. For `scattering`, around the plane wave's; for `far_field`, around all sources and objects."},
    {"monitor", "min max", "flux diffraction spectrum", "numbers", "", "Opposite corners. For `flux` and `diffraction`, equal along the one axis that is the normal."},
    {"monitor", "frequencies", "flux scattering far_field diffraction spectrum", "numbers|range", "", "A list, or a range table."},
    {"monitor", "wavelengths", "flux scattering far_field diffraction spectrum", "numbers|range", "", "Or those in vacuum, likewise."},

    {"port", "name", "", "text", "", "For results and `--set`. Default: `port1`, `port2`, …"},
    {"port", "min max", "", "numbers", "", "Required. Opposite corners of a window across the guide, equal along the guide's axis."},
    {"port", "direction", "", "text", "", "Required. Into the device: `+x`, `-x`, `+y`, and so on."},
    {"port", "modes", "", "whole", "1", "How many, by falling index; see [Ports](ports.md)."},

    {"s_parameters", "frequencies", "", "numbers|range", "", "A list, or a range table."},
    {"s_parameters", "wavelengths", "", "numbers|range", "", "Or those in vacuum, likewise."},
    {"s_parameters", "excite", "", "[text]", "", "The ports to drive, or modes such as `in:2`; a run for each mode. Default: all."},

    {"range", "from to", "", "number", "", "The first and the last value."},
    {"range", "count", "", "whole", "", "How many, evenly spaced."},

    {"output", "every", "", "number", "", "Time between snapshots, from t = 0. The last step is always written."},
    {"output", "fields", "", "[text]", "", "Components to write. Default: all, which in a case that wants only spectra does not rule out leapfrog. `[]` writes no snapshot."},

    {"checkpoint", "steps", "", "whole", "", "Write a checkpoint every so many steps."},
    {"checkpoint", "minutes", "", "number", "", "Write one every so many minutes."},
};
// clang-format on

bool lists(std::string_view words, std::string_view word) {
  const std::vector<std::string> all = split(words, ' ');
  return std::find(all.begin(), all.end(), word) != all.end();
}

std::string asCode(std::string_view words) {
  return words.empty() ? "" : fmt::format("`{}`", join(split(words, ' '), "`, `"));
}

}  // namespace

std::span<const Key> allKeys() { return keys; }

std::vector<std::string> keysOf(std::string_view table, std::string_view type) {
  std::vector<std::string> names;
  for (const Key& key : keys) {
    if (key.table != table || !(type.empty() || key.types.empty() || lists(key.types, type))) continue;
    for (const std::string& name : split(key.names, ' ')) names.push_back(name);
  }
  return names;
}

std::string_view fallbackOf(std::string_view table, std::string_view type, std::string_view name) {
  for (const Key& key : keys) {
    if (key.table == table && lists(key.names, name) && (key.types.empty() || lists(key.types, type)))
      return key.fallback;
  }
  return {};
}

std::string describeUnknownKey(std::string_view table, const std::string& path, std::string_view key,
                               std::string_view type, const std::vector<std::string>& known) {
  const std::string nearest = nearestWord(key, known);
  return fmt::format("unknown key {}{}; {}", path, type.empty() ? "" : fmt::format(" for the type {}", type),
                     nearest.empty()
                         ? "the keys here are " + join(known)
                         : fmt::format("did you mean {}{}{}?", table, table.empty() ? "" : ".", nearest));
}

std::string keyReference() {
  std::string page =
      "# Case keys\n\n`cfmax keys` prints this page. [Case files](case-files.md) explains formulas, signs "
      "and limits.\n";
  std::string_view table;
  for (const Key& key : keys) {
    if (key.table != table) page += fmt::format("\n## {}\n\n| key | meaning |\n|---|---|\n", key.table);
    table = key.table;
    page += fmt::format("| {} | {}{}{} |\n", asCode(key.names),
                        key.types.empty() ? "" : asCode(key.types) + ": ", key.description,
                        key.fallback.empty() ? "" : fmt::format(" Default: `{}`.", key.fallback));
  }
  return page;
}

}  // namespace cfmax
