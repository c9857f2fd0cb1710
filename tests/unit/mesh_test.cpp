#include <gtest/gtest.h>

#include <map>
#include <random>

#include "geometry/mesh/facets.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

using Triangle = std::array<Vec3, 3>;
using Soup = std::vector<Triangle>;
/// Points (x, r).
using Profile = std::vector<Vec3>;

ShapePointer meshOf(const Soup& soup) {
  Facets facets;
  std::map<Vec3, int> numbers;
  for (const Triangle& triangle : soup) {
    Index3& corners = facets.corners.emplace_back();
    for (int k = 0; k < 3; ++k) {
      const auto [entry, isNew] = numbers.try_emplace(triangle[k], sizeOf(facets.vertices));
      if (isNew) facets.vertices.push_back(triangle[k]);
      corners[k] = entry->second;
    }
    facets.solids.push_back(0);
  }
  closeUp(facets);
  findBodies(facets);
  return makeMesh(std::move(facets), {25 * twoPi / 360, 5e-5, 2e-3, Box::around({}, 10)});
}

/// Facing outward, with random diagonals.
void addBox(Soup& soup, const Box& box, std::mt19937& random) {
  for (int face = 0; face < 6; ++face) {
    const int a = face / 2;
    const int first = static_cast<int>(random() % 2);
    const auto corner = [&](int k) {
      const int turn = (first + (face % 2 == 1 ? k : 3 - k)) % 4;
      Vec3 point = face % 2 == 1 ? box.max : box.min;
      point[(a + 1) % 3] = (turn == 1 || turn == 2 ? box.max : box.min)[(a + 1) % 3];
      point[(a + 2) % 3] = (turn >= 2 ? box.max : box.min)[(a + 2) % 3];
      return point;
    };
    soup.insert(soup.end(), {{corner(0), corner(1), corner(2)}, {corner(0), corner(2), corner(3)}});
  }
}

/// About x. Each ring is `twist` sides further round than the last.
Soup revolve(const Profile& profile, double twist = 0) {
  constexpr int sides = 48;
  const auto at = [&](int ring, int k) {
    const double angle = twoPi * (k % sides + ring * twist) / sides;
    return Vec3(profile[ring][0], profile[ring][1] * std::cos(angle), profile[ring][1] * std::sin(angle));
  };
  Soup soup;
  for (int ring = 0; ring + 1 < sizeOf(profile); ++ring) {
    for (int k = 0; k < sides; ++k)
      soup.insert(soup.end(), {{at(ring, k), at(ring, k + 1), at(ring + 1, k)},
                               {at(ring, k + 1), at(ring + 1, k + 1), at(ring + 1, k)}});
  }
  return soup;
}

/// Closed along the axis.
Profile capped(Profile profile) {
  profile.insert(profile.begin(), {profile.front()[0], 0});
  profile.emplace_back(profile.back()[0], 0);
  return profile;
}

void expectSurfaceNear(const Shape& mesh, const Profile& profile, double most) {
  int count = 0;
  for (int axis = 0; axis < 3; ++axis) {
    forEachLine(mesh.bounds(), 3, axis, 0.137, [&](const Line& line) {
      for (const Span& span : mesh.spans(line)) {
        for (const Vec3& p : {span.entry.position, span.exit.position}) {
          double least = infinity;
          for (std::size_t k = 0; k + 1 < profile.size(); ++k) {
            const Vec3 offset = Vec3(p[0], std::hypot(p[1], p[2])) - profile[k];
            const Vec3 chord = profile[k + 1] - profile[k];
            least = std::min(
                least, norm(offset - std::clamp(dot(offset, chord) / dot(chord, chord), 0., 1.) * chord));
          }
          ++count;
          ASSERT_LT(least, most) << "at x = " << p[0];
        }
      }
    });
  }
  EXPECT_GT(count, 100);
}

bool isWithin(const Shape& mesh, int axis, const Vec3& point) {
  return std::ranges::any_of(mesh.spans({axis, point, point[axis], point[axis]}), [&](const Span& span) {
    return span.from < point[axis] && point[axis] < span.to;
  });
}

// On so small a lattice they repeat, overlap flush, and share faces, edges and vertices.
TEST(Mesh, IsTheUnionOfItsBodiesHoweverTheyAreListed) {
  for (int seed = 0; seed < 400; ++seed) {
    std::mt19937 random(seed);
    std::vector<Box> boxes(2 + random() % 3);
    for (Box& box : boxes) {
      for (int a = 0; a < 3; ++a) {
        box.min[a] = static_cast<double>(random() % 3);
        box.max[a] = box.min[a] + static_cast<double>(1 + random() % 2);
      }
    }
    if (seed % 3 == 0) boxes.push_back(boxes[0]);
    Soup soup;
    for (const Box& box : boxes) addBox(soup, box, random);
    if (seed % 4 == 1) std::ranges::shuffle(soup, random);
    for (const Triangle& t : seed % 4 >= 2 ? std::exchange(soup, {}) : Soup()) {
      const Triangle reversed{t[2], t[1], t[0]};
      soup.push_back(seed % 4 == 2 && random() % 2 == 0 ? reversed : t);
      if (seed % 4 == 3) soup.push_back(reversed);
    }
    const ShapePointer mesh = meshOf(soup);
    forEach({{0, 0, 0}, {4, 4, 4}}, [&](const Index3& i) {
      const Vec3 point(i[0] + 0.5, i[1] + 0.5, i[2] + 0.5);
      const bool isInside = std::ranges::any_of(boxes, [&](const Box& box) {
        return box.touches({point, point});
      });
      for (int axis = 0; axis < 3; ++axis)
        ASSERT_EQ(isWithin(*mesh, axis, point), isInside) << "seed " << seed;
    });
  }
}

TEST(Mesh, KeepsACavityThatIsDoubledOrCrossed) {
  std::mt19937 random(1);
  Soup doubled;
  for (const double half : {3, 2, 1, 3, 2, 1}) addBox(doubled, Box::around({}, half), random);
  const ShapePointer nested = meshOf(doubled);
  EXPECT_TRUE(isWithin(*nested, 0, {2.5, 0.1, 0}) && !isWithin(*nested, 0, {1.5, 0.1, 0}) &&
              isWithin(*nested, 0, {0.5, 0.1, 0}));

  Soup crossed;
  addBox(crossed, Box::around({}, 2), random);
  for (Triangle& triangle : crossed) std::swap(triangle[0], triangle[1]);
  addBox(crossed, Box::around({}, 3), random);
  addBox(crossed, {{-4, -1, -1}, {4, 1, 1}}, random);
  addBox(crossed, Box::around({0, 2.5, 0}, 0.2), random);
  const ShapePointer pierced = meshOf(crossed);
  EXPECT_TRUE(isWithin(*pierced, 1, {}) && !isWithin(*pierced, 1, {0, 1.5, 0}) &&
              isWithin(*pierced, 1, {0, 2.5, 0}));
}

TEST(Mesh, TakesAFaceThatTwoBodiesShareWrittenOnce) {
  Soup soup = revolve({{0, 0}, {0, 0.5}, {1, 0.5}, {2, 0.5}, {2, 0}});
  for (const Triangle& t : revolve({{1, 0}, {1, 0.5}})) soup.push_back(t);
  expectSurfaceNear(*meshOf(soup), capped({{0, 0.5}, {2, 0.5}}), 2e-4);
  soup.erase(soup.begin() + 100);
  EXPECT_THROW(meshOf(soup), Error);
}

TEST(Mesh, LeavesNoCrackBetweenACoreAndItsSleeve) {
  Soup soup = revolve(capped({{0, 0.3}, {1, 0.3}}));
  for (const Triangle& t : revolve({{0, 0.3}, {0, 0.5}, {1, 0.5}, {1, 0.3}, {0, 0.3}})) soup.push_back(t);
  expectSurfaceNear(*meshOf(soup), capped({{0, 0.5}, {1, 0.5}}), 2e-4);
}

// The facets themselves are up to 2e-3 off.
TEST(Mesh, KeepsTubesConesAndPlanesStraightWhereTheyMeetAtShallowAngles) {
  const std::vector<Profile> profiles{
      capped({{-3, 0.45}, {-0.4, 0.45}, {0.4, 0.7}, {3, 0.7}}),
      capped({{-1, 0.45}, {0, 0.45}, {0.06, 0.47}, {1, 0.47}}),
      capped({{-2, 0.3}, {-1, 0.3}, {-0.4, 0.45}, {0.4, 0.45}, {1, 0.3}, {2, 0.3}}),
      capped({{-2, 0.3}, {-1, 0.3}, {-0.4, 0.35}, {0.2, 0.5}, {0.8, 0.8}}),
      {{-0.3, 0}, {-0.3, 1}, {0, 1}, {0.15, 0}},
      capped({{-0.3, 1}, {0, 1}, {0.1, 0.5}})};
  for (const Profile& profile : profiles) {
    for (const double twist : {0., 0.5}) expectSurfaceNear(*meshOf(revolve(profile, twist)), profile, 5e-4);
  }
}

// The facets themselves are 4e-3 off.
TEST(Mesh, SmoothsATorusAndTheEndsOfACapsule) {
  const auto torus = [](int count) {
    Profile loop;
    for (int k = 0; k <= count; ++k)
      loop.emplace_back(0.3 * std::cos(twoPi * (k % count) / count),
                        1 + 0.3 * std::sin(twoPi * (k % count) / count));
    return loop;
  };
  const auto capsule = [](int count) {
    Profile outline;
    for (int k = 0; k <= count; ++k)
      outline.emplace_back(-1 - 0.5 * std::cos(twoPi * k / (4 * count)),
                           0.5 * std::sin(twoPi * k / (4 * count)));
    for (int k = count; k >= 0; --k) outline.emplace_back(-outline[k][0], outline[k][1]);
    return outline;
  };
  expectSurfaceNear(*meshOf(revolve(torus(18))), torus(300), 3e-4);
  expectSurfaceNear(*meshOf(revolve(capsule(6))), capsule(100), 2e-4);
}

}  // namespace
}  // namespace cfmax
