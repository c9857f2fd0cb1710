#pragma once

#include <map>

#include "correction/signal.hpp"

namespace cfmax {

/// Where two regions meet, or where one region meets a wall.
struct SurfaceId {
  /// The region on top; for a wall, −1 − (2·axis + side).
  int inner;
  int outer;

  static SurfaceId between(const Crossing& crossing) { return {crossing.inner(), crossing.outer()}; }
  static SurfaceId ofWall(int axis, int side, int region) { return {-1 - (2 * axis + side), region}; }
  [[nodiscard]] bool isWall() const { return inner < 0; }
  [[nodiscard]] int wallAxis() const { return (-1 - inner) / 2; }
  [[nodiscard]] int wallSide() const { return (-1 - inner) % 2; }
  auto operator<=>(const SurfaceId&) const = default;  // NOLINT(modernize-use-nullptr): a false finding
};

/// What is known of D, outer minus inner. At a wall, D is the field minus its mirror image.
struct JumpSignals {
  /// D on the surface, one signal for each component of the grid.
  Signals surface;
  /// The sources of D: J and M for each component, and at a wall the two charge densities.
  Signals volume;
};

/// Turns a case's tables into the signals that fits read, and checks that they make sense.
class JumpData {
 public:
  /// Refuses jumps that carry volume charge, and jumps by component between unequal media.
  explicit JumpData(const Problem& problem);

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  [[nodiscard]] JumpSignals across(const SurfaceId& surface) const;
  /// The jump's tangential part alone, which is all that a fit between unequal media is told.
  [[nodiscard]] Signals tangential(const SurfaceId& surface) const;
  /// A region's own currents and the charge that they leave.
  /// Initial charge counts only if it is manufactured.
  [[nodiscard]] Signals sourcesIn(int region) const;

  /// False if the field goes on smoothly into its mirror image, whatever the regions at the wall.
  [[nodiscard]] bool wallHasJump(int axis, int side) const;
  /// Data below this, weighed by √ε or √μ, are rounding beside a region's fields and currents.
  [[nodiscard]] double negligibleIn(int region) const { return 1e-14 * typicalField(region); }

 private:
  struct Difference {
    SurfaceData surface;
    FieldFormulas current;
    FieldFormulas initial;
  };

  [[nodiscard]] double typicalField(int region) const;
  [[nodiscard]] Difference differenceAcross(const SurfaceId& surface) const;
  [[nodiscard]] Signals volumeSignals(const FieldFormulas& current, const FieldFormulas& initial,
                                      const Medium& medium, bool withCharges) const;
  [[nodiscard]] Expr chargeForcing(const Difference& difference, Field field) const;
  void refuseVolumeCharge(const SurfaceId& surface, const PointSet& points) const;
  void checkContinuity(const SurfaceId& surface, const PointSet& points);
  void checkSmoothness(const SurfaceId& surface, const PointSet& points);

  const Problem& problem_;
  PointSet probes_;
  std::vector<double> times_;
  /// Given charges that break continuity, and are carried on from t = 0 instead.
  std::map<SurfaceId, std::array<bool, 2>> inconsistent_;
  std::vector<std::string> warnings_;
};

/// Points on every interface, from at most `lines` lines across each region along each axis.
std::map<SurfaceId, std::vector<SurfacePoint>> sampleInterfaces(const Problem& problem, int lines);

/// A warning if formulas have a kink or a step at t = 0 or at the end, where they are read on both sides.
std::optional<std::string> roughnessWarning(const Problem& problem, const Expr& formula,
                                            const PointSet& points, const Origin& origin);

}  // namespace cfmax
