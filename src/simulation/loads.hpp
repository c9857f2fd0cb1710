#pragma once

#include <vector>

#include "correction/jump_data.hpp"
#include "grid/partition.hpp"
#include "material/material_plan.hpp"
#include "stepping/time_step.hpp"

namespace cfmax {

/// The split of the grid that gives all ranks the same work.
Partition splitByWork(const Problem& problem, const Grid& grid, const JumpData& jumps, int ranks);

/// What each rank will hold at the most, beyond what MPI and PETSc do from the start.
class MemoryEstimate {
 public:
  /// Guesses each surface's scheme. The arguments must outlive it.
  MemoryEstimate(const Problem& problem, const Grid& grid, const JumpData& jumps, const Partition& partition,
                 const TimeStep& timeStep);

  /// Counts again, with the schemes that have been chosen.
  void settle(const MaterialPlan& materials);

  [[nodiscard]] const std::vector<double>& bytesByRank() const { return bytesByRank_; }
  /// Why a run that needs `needed` does not fit `where`, naming the monitor or the grid that takes the most.
  [[nodiscard]] std::string shortage(double needed, double available, std::string_view where,
                                     std::string_view more) const;

 private:
  const Problem& problem_;
  const Grid& grid_;
  const JumpData& jumps_;
  const Partition& partition_;
  const TimeStep& timeStep_;
  std::vector<double> bytesByRank_;
  std::vector<double> bytesByMonitor_;
};

}  // namespace cfmax
