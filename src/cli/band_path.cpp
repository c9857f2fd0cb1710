#include "cli/band_path.hpp"
#include <regex>
#include "formula/parser.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

constexpr std::size_t longestPath = 10000;
constexpr int defaultPointsPerLeg = 8;

}  // namespace

std::vector<Vec3> parseBandPath(const std::string& text, int dim) {
  if (text.size() > longestPath) refuse("--path: it is longer than the limit of {} characters", longestPath);
  const std::string tidy = std::regex_replace(plainPunctuation(text), std::regex(R"(\s*,\s*)"), ",");
  std::vector<Vec3> corners;
  for (const std::string& word : split(std::regex_replace(tidy, std::regex(R"([\s;])"), " "), ' ')) {
    if (word.empty()) continue;
    const std::vector<std::string> parts = split(word, ',');
    Vec3& corner = corners.emplace_back();
    try {
      for (int a = 0; a < std::min(3, sizeOf(parts)); ++a)
        corner[a] = parseFormula(parts[a], 0, {}).constant();
    } catch (const Error&) {
      corner[0] = NAN;
    }
    if (sizeOf(parts) < dim || parts.size() > 3 || !std::isfinite(norm(corner)) ||
        (dim == 2 && corner[2] != 0))
      refuse("--path: expected {} numbers with commas between for each corner, as in {}, got \"{}\"", dim,
             dim == 2 ? "\"0,0 0.5,0\"" : "\"0,0,0 0.5,0,0\"", excerpt(word));
  }
  if (corners.empty()) refuse("--path: give at least one wave vector");
  corners.erase(std::unique(corners.begin(), corners.end()), corners.end());
  return corners;
}

std::vector<Vec3> pointsAlong(const std::vector<Vec3>& corners, int count) {
  const int legs = sizeOf(corners) - 1;
  if (count == 0) count = defaultPointsPerLeg * legs + 1;
  if (count <= legs) refuse("--points: the path has {} corners; give at least as many", legs + 1);
  std::vector<int> steps(legs, 1);
  const auto stepOf = [&](const int& ofLeg) {
    const std::ptrdiff_t leg = &ofLeg - steps.data();
    return norm(corners[leg + 1] - corners[leg]) / ofLeg;
  };
  for (int more = count - 1 - legs; more > 0 && legs > 0; --more)
    ++*std::ranges::max_element(steps, {}, stepOf);
  std::vector<Vec3> points;
  for (int leg = 0; leg < legs; ++leg) {
    for (int k = 0; k < steps[leg]; ++k)
      points.push_back(corners[leg] + (1. * k / steps[leg]) * (corners[leg + 1] - corners[leg]));
  }
  points.push_back(corners.back());
  return points;
}

}  // namespace cfmax
