#include <numbers>

#include "problem/readers.hpp"
#include "problem/vertex_file.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

constexpr std::size_t maxCurvePieces = 10000;

ShapePointer readSphere(const Table& shape, const Problem& problem) {
  const Vec3 centre = shape["center"].point(problem.dim());
  return makeEllipsoid(problem.dim(), centre, shape["radius"].positive() * Vec3{1, 1, 1});
}

ShapePointer readEllipsoid(const Table& shape, const Problem& problem) {
  const int dim = problem.dim();
  const Vec3 centre = shape["center"].point(dim);
  const Vec3 radii = shape["radii"].point(dim);
  if (*std::min_element(radii.begin(), radii.begin() + dim) <= 0)
    shape["radii"].reject("expected positive numbers");
  const std::optional<Entry> degrees = shape.find("angle");
  return makeEllipsoid(dim, centre, radii, degrees ? degrees->number() * std::numbers::pi / 180 : 0);
}

ShapePointer readBox(const Table& shape, const Problem& problem) {
  const Domain& domain = problem.domain;
  const Box box{shape["min"].point(domain.dim), shape["max"].point(domain.dim)};
  for (int a = 0; a < domain.dim; ++a) {
    if (box.max[a] <= box.min[a])
      shape["max"].reject(fmt::format("it must lie above min along {}", axisNames[a]));
  }
  return makeBox(domain, box);
}

/// Puts the file's vertices into the case, so that the resolved case stands alone.
void inlineVertexFile(const Table& shape) {
  const Entry file = shape["file"];
  const std::filesystem::path path = pathOf(file, shape.document());
  toml::array rows;
  for (const Vec3& v : file.blame([&] { return parseVertices(readTextFile(path), path.string()); })) {
    rows.push_back(toml::array{v[0], v[1]});
  }
  shape.raw().erase("file");
  shape.raw().insert("vertices", std::move(rows));
}

ShapePointer readPolygon(const Table& shape, const Problem& problem) {
  if (shape.either("file", "vertices")) inlineVertexFile(shape);
  std::vector<Vec3> vertices;
  for (const Entry& vertex : shape["vertices"].list(maxVertices)) vertices.push_back(vertex.point(2));
  return shape.entry().blame([&] { return makePolygon(std::move(vertices), problem.domain); });
}

ShapePointer readCurve(const Table& shape, const Problem& /*problem*/) {
  std::vector<CurvePiece> pieces;
  const auto add = [&](const Table& piece) {
    pieces.push_back({piece["x"].formula(setOf(Variable::S)), piece["y"].formula(setOf(Variable::S))});
  };
  if (shape.either("pieces", shape.find("y") ? "y" : "x")) {
    for (const Entry& piece : shape["pieces"].list(maxCurvePieces)) add(piece.table("piece"));
    if (pieces.empty()) shape["pieces"].expected("at least one piece");
  } else {
    add(shape);
  }
  return shape.entry().blame([&] { return makeCurve(pieces); });
}

ShapePointer readCylinder(const Table& shape, const Problem& problem) {
  return makeCylinder(problem.domain, shape["center"].point(3), shape["axis"].direction(3),
                      shape["radius"].positive(), shape["height"].positive());
}

ShapePointer readLevelSet(const Table& shape, const Problem& problem) {
  const Index3 halfCells{2 * problem.cells[0], 2 * problem.cells[1], 2 * problem.cells[2]};
  return makeLevelSet(problem.domain, readFormula(shape["formula"], spaceVariables, problem.dim()), halfCells,
                      shape["formula"].origin());
}

struct ShapeKind {
  const char* name;
  ShapePointer (*read)(const Table&, const Problem&);
};

ShapePointer readShape(const Table& shape, const Problem& problem) {
  static const std::vector<ShapeKind> flat{{"circle", readSphere}, {"ellipse", readEllipsoid},
                                           {"box", readBox},       {"polygon", readPolygon},
                                           {"curve", readCurve},   {"level_set", readLevelSet}};
  static const std::vector<ShapeKind> solid{{"sphere", readSphere},
                                            {"ellipsoid", readEllipsoid},
                                            {"box", readBox},
                                            {"cylinder", readCylinder},
                                            {"level_set", readLevelSet}};
  return kindOf(shape, problem.dim() == 2 ? flat : solid).read(shape, problem);
}

}  // namespace

Body readBody(const Entry& shape, const Problem& problem) {
  const Table table = shape.table("shape");
  const ShapePointer plain = readShape(table, problem);
  const std::optional<Entry> invert = table.find("invert");
  const bool inverted = invert && invert->flag();
  return shape.blame([&] { return Body(problem.domain, plain, inverted); });
}

}  // namespace cfmax
