#include <nlohmann/json.hpp>

#include "simulation/preview.hpp"

namespace cfmax {
namespace {

/// Of a picture along the grid's longest side, and at least along any.
constexpr int sketchPixels = 600;
constexpr int fewestPixels = 40;
/// The planes through the middles of so many bodies are tried, each with so many lines.
constexpr int planesTried = 16;
constexpr int linesTried = 100;

class Sketcher {
 public:
  using Json = nlohmann::json;

  explicit Sketcher(const Preview& preview)
      : preview_(preview), problem_(preview.plan.problem), box_(problem_.domain.box) {}

  [[nodiscard]] Json whole() const {
    Json json{{"grid", cornersOf(box_)},
              {"interior", cornersOf(interiorOf(problem_))},
              {"dim", problem_.dim()},
              {"marks", marks()}};
    for (const Region& region : problem_.regions)
      json["regions"].push_back({{"name", region.name}, {"medium", labelOf(region.medium)}});
    for (int normal = 2; normal >= (problem_.dim() == 2 ? 2 : 0); --normal)
      json["planes"].push_back(plane(normal));
    return json;
  }

 private:
  static Json pointOf(const Vec3& point) { return {point[0], point[1], point[2]}; }
  static Json cornersOf(const Box& box) { return {pointOf(box.min), pointOf(box.max)}; }
  static std::array<int, 2> axesOf(int normal) { return {normal == 0 ? 1 : 0, normal == 2 ? 1 : 2}; }

  [[nodiscard]] std::string labelOf(const Medium& medium) const {
    if (medium.conductor) return *medium.conductor == Electric ? "pec" : "pmc";
    std::string label = fmt::format("ε = {:.4g}", medium.epsilon / problem_.vacuum.epsilon);
    if (medium.mu != problem_.vacuum.mu) label += fmt::format(", μ = {:.4g}", medium.mu / problem_.vacuum.mu);
    if (medium.sigma != 0) label += fmt::format(", σ = {:.4g}", medium.sigma);
    return medium.isDispersive() ? label + " with poles" : label;
  }

  /// Through the middles of `count` strips of a plane.
  [[nodiscard]] std::vector<Line> linesIn(int normal, double at, int axis, int count) const {
    const int across = 3 - normal - axis;
    std::vector<Line> lines(count, {axis, at * unitVector(normal), box_.min[axis], box_.max[axis]});
    for (int k = 0; k < count; ++k)
      lines[k].through[across] = std::lerp(box_.min[across], box_.max[across], (k + 0.5) / count);
    return lines;
  }

  [[nodiscard]] int pixelsAlong(int axis) const {
    return std::max(fewestPixels, ceilToInt(sketchPixels * problem_.domain.length(axis) /
                                            std::ranges::max(box_.max - box_.min)));
  }

  /// The middle, unless a plane through a body shows more regions.
  [[nodiscard]] double placeOfPlane(int normal) const {
    double best = box_.middle()[normal];
    std::size_t most = 0;
    for (int region = 0; region < std::min(problem_.scene.regions(), planesTried) && problem_.dim() == 3;
         ++region) {
      const Box bounds = region == 0 ? box_ : problem_.scene.body(region).bounds();
      const double at = Box{box_.nearestTo(bounds.min), box_.nearestTo(bounds.max)}.middle()[normal];
      std::set<int> seen;
      for (const Line& line : linesIn(normal, at, axesOf(normal)[0], linesTried))
        problem_.scene.traceAsDrawn(line).forEachSegment(
            line, [&](double, double, int found) { seen.insert(found); });
      if (seen.size() > most) std::tie(most, best) = std::pair(seen.size(), at);
    }
    return best;
  }

  [[nodiscard]] Json plane(int normal) const {
    const double at = placeOfPlane(normal);
    const std::array axes = axesOf(normal);
    Json json{
        {"normal", normal}, {"at", at}, {"columns", pixelsAlong(axes[0])}, {"outlines", Json::object()}};
    const auto outline = [&](const Scene& scene, const std::function<std::string(const Crossing&)>& kindOf) {
      for (int k = 0; k < 2; ++k) {
        for (const Line& line : linesIn(normal, at, axes[k], pixelsAlong(axes[1 - k]))) {
          for (const Crossing& crossing : scene.trace(line).crossings)
            json["outlines"][kindOf(crossing)].push_back(
                {line.at(crossing.at)[axes[0]], line.at(crossing.at)[axes[1]]});
        }
      }
    };
    outline(problem_.scene, [&](const Crossing& crossing) {
      const auto found = preview_.schemes.find(SurfaceId::between(crossing));
      if (found != preview_.schemes.end()) return std::string(found->second.scheme());
      return std::string(problem_.regions[crossing.before].medium == problem_.regions[crossing.after].medium
                             ? "no change of medium"
                             : "not surveyed");
    });
    for (const PlaneWave& wave : problem_.planeWaves)
      outline(Scene(problem_.domain, {wave.totalField}), [](const Crossing&) { return "source"; });
    for (const MonitorSpec& spec : problem_.monitors) {
      if (spec.surface)
        outline(Scene(problem_.domain, {*spec.surface}), [](const Crossing&) { return "monitor"; });
    }
    // A row is a list of where each region starts.
    for (const Line& line : linesIn(normal, at, axes[0], pixelsAlong(axes[1]))) {
      Json& row = json["rows"].emplace_back();
      problem_.scene.traceAsDrawn(line).forEachSegment(line, [&](double from, double, int region) {
        row.push_back({from, region});
      });
    }
    return json;
  }

  [[nodiscard]] Json marks() const {
    Json all = Json::array();
    const auto add = [&](const char* kind, const std::string& name, const Box& box, bool isDrawn,
                         const Vec3& arrow = {}) {
      all.push_back({{"kind", kind},
                     {"name", name},
                     {"box", cornersOf({box_.nearestTo(box.min), box_.nearestTo(box.max)})},
                     {"is_drawn", isDrawn},
                     {"arrow", pointOf(arrow)}});
    };
    for (const PlaneWave& wave : problem_.planeWaves)
      add("source", "", wave.totalField.bounds(), false, wave.direction);
    for (const Dipole& dipole : problem_.dipoles)
      add("source", std::string(currentNames[dipole.component]), dipole.extent(), true);
    for (const Port& port : problem_.ports)
      add("port", port.name, port.box, true, port.sense * unitVector(port.axis));
    for (const MonitorSpec& spec : problem_.monitors) {
      if (spec.type == MonitorType::Energy || spec.type == MonitorType::Ports) continue;
      const bool isPoint = spec.type == MonitorType::Probe || spec.type == MonitorType::Resonances;
      add("monitor", spec.name,
          spec.surface ? spec.surface->bounds()
          : isPoint    ? Box{spec.at, spec.at}
                       : spec.box,
          !spec.surface);
    }
    return all;
  }

  const Preview& preview_;
  const Problem& problem_;
  Box box_;
};

}  // namespace

std::string sketchOf(const Preview& preview) {
  return Sketcher(preview).whole().dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace cfmax
