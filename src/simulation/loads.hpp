#pragma once

#include <vector>

#include "correction/jump_data.hpp"
#include "grid/partition.hpp"
#include "stepping/time_step.hpp"

namespace cfmax {

/// The split of the grid that gives all ranks the same work.
Partition splitByWork(const Problem& problem, const Grid& grid, const JumpData& jumps, int ranks);

/// What each rank will hold, beyond what MPI and PETSc do from the start.
class MemoryEstimate {
 public:
  MemoryEstimate(const Problem& problem, const Grid& grid, const JumpData& jumps, const Partition& partition,
                 const TimeStep& timeStep);

  [[nodiscard]] const std::vector<double>& bytesByRank() const { return bytesByRank_; }
  /// Why a run that needs `needed` does not fit `where`, naming the monitor or the grid that takes the most.
  [[nodiscard]] std::string shortage(double needed, double available, std::string_view where,
                                     std::string_view more) const;

 private:
  const Problem& problem_;
  std::vector<double> bytesByRank_;
  std::vector<double> bytesByMonitor_;
};

}  // namespace cfmax
