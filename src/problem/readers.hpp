#pragma once

#include "problem/entry.hpp"

/// The parts of readProblem. Each fills in its share of the problem, and may use what came before it.
namespace cfmax {

void readConstants(const Table& top);
void readGrid(const Table& top, Problem& problem);
void readBoundary(const Table& top, Problem& problem);
void readRegions(const Table& top, Problem& problem);
void readSources(const Table& top, Problem& problem);
void readMonitors(const Table& top, Problem& problem);
void readPorts(const Table& top, Problem& problem);

/// Fits the poles of a material file, and notes that in the problem under this name.
Medium readMedium(const Entry& entry, const std::string& name, Problem& problem);
/// A wave on its layers, with the Bloch vector that it sets.
void placePlaneWave(PlaneWave& wave, const std::optional<Waveform::Pulse>& pulse, Problem& problem);
/// The lowest and highest frequency of the case's monitors, which need not have been read.
std::optional<std::array<double, 2>> bandOfMonitors(Document& document, const Problem& problem);
/// Where a file is that the case names.
std::filesystem::path pathOf(const Entry& file, const Document& document);
Body readBody(const Entry& shape, const Problem& problem);
ShapeMaker readMesh(const Table& shape, const Problem& problem, int dim);
/// A corner of a window may be endless, and is then in the wall.
Vec3 readPointInGrid(const Entry& entry, const Problem& problem, bool isCorner = false);
/// From `min` and `max`.
Box readWindow(const Table& table, const Problem& problem, bool flat);
/// From `frequencies` or `wavelengths`.
std::vector<double> readFrequencies(const Table& monitor, const Problem& problem);
/// A name that a file may have.
std::string readFileStem(const Entry& entry);

/// Refuses a component that the polarization lacks.
FieldFormulas readFields(const Table& table, const ComponentNames& names, VariableSet allowed,
                         const Problem& problem);
Component readComponent(const Entry& entry, const ComponentNames& names, const Problem& problem);
/// In 2-D, z and nz are 0.
Expr readFormula(const Entry& entry, VariableSet allowed, int dim);

/// The one of `kinds` whose `name` is the table's `type`.
template <class Kinds>
const auto& kindOf(const Table& table, const Kinds& kinds) {
  std::vector<std::string> names;
  names.reserve(kinds.size());
  for (const auto& kind : kinds) names.emplace_back(kind.name);
  return kinds[std::find(names.begin(), names.end(), table.type(names)) - names.begin()];
}

}  // namespace cfmax
