#include <gtest/gtest.h>

#include <numbers>

#include "formula/parser.hpp"
#include "geometry/scene.hpp"

namespace cfmax {
namespace {

const Domain walled{2, {{0, 0}, {1, 1}}, {}};
const Domain periodic{2, {{0, 0}, {1, 1}}, {true, true, false}};

Scene sceneOf(const Domain& domain, const std::vector<ShapePointer>& shapes, bool inverted = false) {
  std::vector<Body> bodies;
  bodies.reserve(shapes.size());
  for (const ShapePointer& shape : shapes) bodies.emplace_back(domain, shape, inverted);
  return {domain, bodies};
}

TEST(Geometry, PointsOnASurfaceAreOutside) {
  for (const ShapePointer& shape :
       {makeEllipsoid(2, {0.5, 0.5}, {0.25, 0.25}), makeBox(walled, {{0.25, 0.25}, {0.75, 0.75}}),
        makePolygon({{0.25, 0.5}, {0.5, 0.75}, {0.75, 0.5}, {0.5, 0.25}}),
        makeLevelSet(walled, parseFormula("(x-0.5)^2 + (y-0.5)^2 - 1/16", spaceVariables), {8, 8, 1}, "")}) {
    for (const bool inverted : {false, true}) {
      const Scene scene = sceneOf(walled, {shape}, inverted);
      EXPECT_EQ(scene.regionAt({0.5, 0.5}), inverted ? 0 : 1);
      for (const Vec3& point : {Vec3{0.25, 0.5}, Vec3{0.5, 0.75}}) EXPECT_EQ(scene.regionAt(point), 0);
    }
  }
}

TEST(Geometry, FacesThatMeetAcrossAPeriodAreNoSurface) {
  const Scene scene = sceneOf(periodic, {makePolygon({{0, 0.2}, {1, 0.2}, {1, 0.4}, {0, 0.4}})});
  const Trace trace = scene.trace({0, {0, 0.3}, -0.5, 1.5});
  EXPECT_EQ(trace.first, 1);
  EXPECT_TRUE(trace.crossings.empty());
  EXPECT_EQ(scene.regionAt({0, 1.3}), 1);
}

TEST(Geometry, BodiesThatTouchHaveNothingBetweenThem) {
  const Scene scene = sceneOf(
      walled, {makeBox(walled, {{0.1, 0.1}, {0.3, 0.9}}), makeBox(walled, {{0.1 + 0.2, 0.1}, {0.6, 0.9}})});
  const Trace trace = scene.trace({0, {0, 0.5}, 0.2, 0.5});
  ASSERT_EQ(trace.crossings.size(), 1U);
  EXPECT_EQ(trace.crossings[0].before, 1);
  EXPECT_EQ(trace.crossings[0].after, 2);
  EXPECT_EQ(scene.regionAt({0.3, 0.5}), 1);
}

TEST(Geometry, ALevelSetFindsALayerBetweenItsSamples) {
  const Scene scene = sceneOf(
      walled, {makeLevelSet(walled, parseFormula("abs(x - 0.43) - 0.001", spaceVariables), {8, 8, 1}, "")});
  const Trace trace = scene.trace({0, {0, 0.5}, 0, 1});
  ASSERT_EQ(trace.crossings.size(), 2U);
  EXPECT_NEAR(trace.crossings[1].at, 0.431, 1e-11);
}

// By the divergence theorem, ∮ x·n is the dimension times the volume.
TEST(Geometry, QuadratureGivesVolumes) {
  const Domain cube{3, {{0, 0, 0}, {1, 1, 1}}, {}};
  const auto volume = [](const Domain& domain, const ShapePointer& shape) {
    double sum = 0;
    const QuadratureRequest request{domain, 0.01, [](const Line&) { return std::vector<double>(); }};
    for (const SurfacePoint& p : Body(domain, shape, false).quadrature(request))
      sum += p.weight * dot(p.position, p.normal);
    return sum / domain.dim;
  };
  const auto ofS = [](const char* text) { return parseFormula(text, setOf(Variable::S)); };
  constexpr double pi = std::numbers::pi;
  EXPECT_NEAR(
      volume(walled, makeEllipsoid(2, {0.5, 0.5}, {0.3, 0.2}, Motion::rotation(57, {0, 0, 1}, {}).turn)),
      0.06 * pi, 1e-7);
  EXPECT_NEAR(volume(walled, makePolygon({{0.1, 0.1}, {0.2, 0.9}, {0.8, 0.1}})), 0.28, 1e-13);
  EXPECT_NEAR(volume(walled, makeCurve({{ofS("0.5 + cos(2*pi*s)/4"), ofS("0.5 - sin(2*pi*s)/4")}})), pi / 16,
              1e-12);
  EXPECT_NEAR(volume(cube, makeEllipsoid(3, {0.5, 0.5, 0.5}, {0.3, 0.3, 0.3})), 0.036 * pi, 1e-7);
  EXPECT_NEAR(volume(cube, makeCylinder(cube, {0.5, 0.5, 0.5}, normalized({1, 2, 3}), 0.2, 0.3)), 0.012 * pi,
              1e-13);
}

TEST(Polygon, MayTouchItselfButNotCross) {
  const std::vector<Vec3> rim{{3, 1}, {3, 3}, {0, 3}, {0, 0}, {3, 0}, {3, 1}};
  const auto withHole = [&](std::vector<Vec3> hole) {
    hole.insert(hole.begin(), rim.begin(), rim.end());
    return makePolygon(hole);
  };
  const Scene frame(
      {2, {{-1, -1}, {4, 4}}},
      {Body({2, {{-1, -1}, {4, 4}}}, withHole({{2, 1}, {1, 1}, {1, 2}, {2, 2}, {2, 1}}), false)});
  EXPECT_EQ(frame.regionAt({1.5, 1.5}), 0);
  EXPECT_EQ(frame.regionAt({2.5, 1}), 1);
  EXPECT_EQ(frame.trace({1, {2.5, 0}, -1, 4}).crossings.size(), 2U);
  // A hole that runs the same way round, and a figure of eight through one vertex.
  EXPECT_THROW(withHole({{2, 1}, {2, 2}, {1, 2}, {1, 1}, {2, 1}}), Error);
  EXPECT_THROW(makePolygon({{0, 0}, {1, 1}, {3, 3}, {3, -1}, {1, 1}, {0, 2}}), Error);
}

}  // namespace
}  // namespace cfmax
