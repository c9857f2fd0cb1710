#pragma once

#include "material/materials.hpp"
#include "monitor/interpolator.hpp"
#include "output/checkpoint.hpp"
#include "simulation/plan.hpp"
#include "stepping/stepper.hpp"

namespace cfmax {

/// A plan made real on one rank: its share of the grid, the closures of all surfaces, and the stepper.
/// It writes no file.
class Solver {
 public:
  /// Collective.
  Solver(const Communicator& comm, const Plan& plan, Timings& timings);

  /// Call one of these two, once. Both are collective.
  void startFromInitialFields();
  void startFrom(const CheckpointReader& checkpoint);
  void save(CheckpointWriter& checkpoint);
  /// Of what `save` writes, over all ranks.
  [[nodiscard]] double stateBytes();

  [[nodiscard]] const Subdomain& subdomain() const { return subdomain_; }
  [[nodiscard]] const std::vector<IncidentWave>& waves() const { return waves_; }
  [[nodiscard]] const MaterialPlan& materials() const { return materials_; }
  [[nodiscard]] const Interpolator& interpolator() const { return interpolator_; }
  [[nodiscard]] Stepper& stepper() { return stepper_; }
  /// The values of a run of nodes as users see them: zero in conductors.
  void readNodes(const Node& first, std::span<double> values);
  /// Collective. The same for a whole component, as a vector of a DMDA.
  [[nodiscard]] _p_Vec* createVec(Component c);

 private:
  [[nodiscard]] Forcing makeForcing(double dt);
  [[nodiscard]] Interpolator makeInterpolator() const;
  void addInitialField(Component c, const RegionMap& zones,
                       const std::vector<std::pair<Expr, Origin>>& byZone);
  void forEachStateArray(const std::function<void(const GridArray&, const RowPointer&)>& visit);

  const Plan& plan_;
  Subdomain subdomain_;
  RegionMap regions_;
  std::vector<IncidentWave> waves_;
  MaterialPlan materials_;
  Stepper stepper_;
  Interpolator interpolator_;
};

}  // namespace cfmax
