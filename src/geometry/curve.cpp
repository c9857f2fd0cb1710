#include "formula/program.hpp"
#include "geometry/outline.hpp"
#include "support/error.hpp"
#include "support/root.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// Edges of a whole curve, before those added where x or y turns back.
constexpr int edgesPerCurve = 4096;
/// The gap at a joint that still counts as closed, relative to the size of the curve.
constexpr double closingTolerance = 1e-6;

class CompiledPiece {
 public:
  explicit CompiledPiece(const CurvePiece& piece) {
    std::array<Expr, 2> formulas{piece.x, piece.y};
    for (auto& order : derivatives_) {
      for (int a = 0; a < 2; ++a) {
        order[a] = Program(formulas[a]);
        formulas[a] = derivative(formulas[a], Variable::S);
      }
    }
  }

  [[nodiscard]] double at(int order, int axis, double s) const {
    return derivatives_[order][axis](Arguments().set(Variable::S, s));
  }
  [[nodiscard]] Vec3 at(int order, double s) const { return {at(order, 0, s), at(order, 1, s)}; }

  /// From 0 to 1, with x and y monotonic between neighbours.
  [[nodiscard]] std::vector<double> breakpoints(int edges) const {
    std::vector<double> breaks{0};
    for (int e = 0; e < edges; ++e) {
      const double from = static_cast<double>(e) / edges;
      const double to = static_cast<double>(e + 1) / edges;
      for (int a = 0; a < 2; ++a) {
        const auto slope = [&](double s) { return at(1, a, s); };
        if (!(slope(from) * slope(to) < 0)) continue;
        const double turn = findRoot(slope, from, slope(from), to, slope(to));
        if (std::abs(turn - breaks.back()) > 1e-9 && to - turn > 1e-9) breaks.push_back(turn);
      }
      breaks.push_back(to);
    }
    std::sort(breaks.begin(), breaks.end());
    return breaks;
  }

 private:
  std::array<std::array<Program, 2>, 3> derivatives_;
};

class Curve final : public Outline {
 public:
  explicit Curve(const std::vector<CurvePiece>& pieces) : pieces_(pieces.begin(), pieces.end()) {
    std::vector<Vec3> vertices;
    Box box;
    for (int p = 0; p < sizeOf(pieces_); ++p) {
      const std::vector<double> breaks =
          pieces_[p].breakpoints(std::max(64, edgesPerCurve / sizeOf(pieces_)));
      for (std::size_t b = 0; b < breaks.size(); ++b) {
        const Vec3 point = pieces_[p].at(0, breaks[b]);
        if (!std::isfinite(norm(point))) refuse("the curve is not finite at s = {:.6g}", breaks[b]);
        box.include(point);
        if (b + 1 == breaks.size() || (b > 0 && point == vertices.back())) continue;
        vertices.push_back(point);
        edges_.push_back({p, breaks[b], breaks[b + 1]});
      }
    }
    refuseGaps(closingTolerance * norm(box.max - box.min));
    setVertices(std::move(vertices));
  }

 private:
  struct Edge {
    int piece;
    double from;
    double to;
  };

  void refuseGaps(double tolerance) const {
    for (int p = 0; p < sizeOf(pieces_); ++p) {
      const int next = (p + 1) % sizeOf(pieces_);
      const Vec3 end = pieces_[p].at(0, 1.);
      const Vec3 start = pieces_[next].at(0, 0.);
      if (norm(end - start) <= tolerance) continue;
      const bool single = pieces_.size() == 1;
      refuse("the curve is open: {} ends at {} but {} starts at {}; make them meet, with s from 0 to 1",
             single ? "it" : fmt::format("piece {}", p + 1), formatPoint(end, 2),
             single ? "it" : fmt::format("piece {}", next + 1), formatPoint(start, 2));
    }
  }

  [[nodiscard]] SurfacePoint crossing(int index, const Line& line) const override {
    const Edge& edge = edges_[index];
    const CompiledPiece& piece = pieces_[edge.piece];
    const int across = 1 - line.axis;
    const double level = line.through[across];
    const double s = findRoot([&](double at) { return piece.at(0, across, at) - level; }, edge.from,
                              vertex(index)[across] - level, edge.to, vertex(index + 1)[across] - level);
    const Vec3 position = line.at(piece.at(0, line.axis, s));
    const Vec3 velocity = piece.at(1, s);
    const double turning = cross(velocity, piece.at(2, s))[2] / std::pow(norm(velocity), 3);
    // Where the parameter stalls or is singular, the chord gives the direction.
    if (!std::isfinite(turning)) return surfacePoint(position, vertex(index + 1) - vertex(index), 0);
    return surfacePoint(position, velocity, turning);
  }

  std::vector<CompiledPiece> pieces_;
  std::vector<Edge> edges_;
};

}  // namespace

ShapePointer makeCurve(const std::vector<CurvePiece>& pieces) { return std::make_shared<Curve>(pieces); }

}  // namespace cfmax
