#include "formula/program.hpp"
#include "grid/tensor_stencil.hpp"
#include "source/sources.hpp"

namespace cfmax {
namespace {

class DipoleTerms final : public TermSource {
 public:
  DipoleTerms(const Subdomain& subdomain, const Dipole& dipole, double dt, TermNodes& nodes)
      : dt_(dt), waveform_(dipole.waveform.ofTime) {
    const Grid& grid = subdomain.grid();
    const TensorStencil stencil(grid, dipole.component, dipole.at);
    forEach(stencil.nodes, [&](const Index3& index) {
      const auto [node, sign] = grid.fold({dipole.component, index});
      if (!subdomain.owns(node) || sign == 0) return;
      // A node in a wall takes as much again from the dipole's image.
      const double volume = grid.cellVolume() * grid.fractionInsideWalls(node);
      weights_.emplace_back(nodes.stages.add(node), -sign * stencil.weightOf(index) / volume);
    });
  }

  void addKnownTerms(std::int64_t step, const TermBuffers& to) override {
    if (weights_.empty()) return;
    std::array<double, stageCount> stages{};
    for (int j = 0; j < StageSampling::samples; ++j) {
      const double value =
          waveform_(Arguments().set(Variable::T, (static_cast<double>(step) + sampling_.times[j]) * dt_));
      for (int s = 0; s < stageCount; ++s) stages[s] += sampling_.weights[s][j] * value;
    }
    for (const auto& [node, weight] : weights_) {
      for (int s = 0; s < stageCount; ++s) to.stages[stageCount * node + s] += weight * stages[s];
    }
  }

  [[nodiscard]] double work() const override { return 3. * sizeOf(weights_); }

 private:
  double dt_;
  Program waveform_;
  StageSampling sampling_{Preset::Accurate};
  std::vector<std::pair<int, double>> weights_;
};

}  // namespace

std::unique_ptr<TermSource> makeDipoleTerms(const Subdomain& subdomain, const Dipole& dipole, double dt,
                                            TermNodes& nodes) {
  return std::make_unique<DipoleTerms>(subdomain, dipole, dt, nodes);
}

}  // namespace cfmax
