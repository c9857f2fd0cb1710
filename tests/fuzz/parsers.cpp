// Any bytes are either refused with a cfmax::Error, or give something that can be used. CFMAX_FUZZ names the
// parser.
#include <cstdint>
#include <cstdlib>

#include "cfmax/error.hpp"
#include "cli/band_path.hpp"
#include "formula/parser.hpp"
#include "formula/program.hpp"
#include "formula/separation.hpp"
#include "problem/case_text.hpp"
#include "problem/material_file.hpp"
#include "problem/stl_file.hpp"
#include "problem/vertex_file.hpp"
#include "support/petsc.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

void tryFormula(const std::string& text) {
  namesIn(text);
  const Expr f = parseFormula(text, spaceTimeVariables, {{"w", 2}});
  const std::array formulas{f, derivative(derivative(f, Variable::X), Variable::T), separate(f).mixed};
  const std::array<double, 3> xs{-1, 0, 0.3};
  std::array<double, 9> values{};
  Program(formulas).evaluate(Arguments().vary(Variable::X, xs.data()), xs.size(), values.data());
}

void tryMesh(const std::string& bytes) {
  Facets facets = parseStl(bytes, "file");
  closeUp(facets);
  findBodies(facets);
  const Box bounds = facets.bounds();
  const Smoothing smoothing{0.4, 1e-3 * bounds.diagonal(), 1e-2 * bounds.diagonal(), bounds};
  std::ignore =
      makeMesh(std::move(facets), smoothing)->spans({0, bounds.middle(), bounds.min[0], bounds.max[0]});
}

void tryMaterial(const std::string& bytes) {
  const OpticalData data = parseMaterial(decodeText(bytes), "file");
  std::ignore = data.permittivityAt(data.refraction.shortest);
}

void tryParser(const std::string& name, const std::string& bytes) {
  static const std::map<std::string, void (*)(const std::string&)> parsers{
      {"formula", tryFormula},
      {"mesh", tryMesh},
      {"material", tryMaterial},
      {"vertices", [](const std::string& text) { makePolygon(parseVertices(decodeText(text), "file")); }},
      {"path", [](const std::string& text) { pointsAlong(parseBandPath(text, 2), 0); }},
      {"case", [](const std::string& text) { readProblem({decodeText(text)}); }}};
  try {
    parsers.at(name)(bytes);
  } catch (const Error&) {
    return;
  }
}

}  // namespace

/// As with 32-bit indices. The fuzzer links neither PETSc nor MPI.
double maxPetscIndex() { return std::numeric_limits<std::int32_t>::max(); }

}  // namespace cfmax

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const char* name = std::getenv("CFMAX_FUZZ");
  cfmax::tryParser(name != nullptr ? name : "formula", {reinterpret_cast<const char*>(data), size});
  return 0;
}
