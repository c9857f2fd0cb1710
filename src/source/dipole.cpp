#include "formula/program.hpp"
#include "grid/tensor_stencil.hpp"
#include "source/playback.hpp"
#include "source/sources.hpp"

namespace cfmax {
namespace {

class DipoleTerms final : public TermSource {
 public:
  DipoleTerms(const Subdomain& subdomain, const Dipole& dipole, const Clock& clock, TermNodes& nodes)
      : playback_(dipole.waveform.ofTime, clock) {
    const Grid& grid = subdomain.grid();
    const TensorStencil stencil(grid, dipole.component, dipole.at);
    forEach(stencil.nodes, [&](const Index3& index) {
      const auto [node, sign] = grid.fold({dipole.component, index});
      if (!subdomain.owns(node) || sign == 0) return;
      // A node in a wall takes as much again from the dipole's image.
      const double volume = grid.cellVolume() * grid.fractionInsideWalls(node);
      weights_.emplace_back(nodes.series.add(node), -sign * stencil.weightOf(index) / volume);
    });
  }

  void addKnownTerms(std::int64_t tick, const TermBuffers& to) override {
    if (weights_.empty()) return;
    const std::vector<double>& series = playback_.seriesAt(tick);
    for (const auto& [node, weight] : weights_) {
      for (std::size_t n = 0; n < series.size(); ++n)
        to.series[series.size() * node + n] += weight * series[n];
    }
  }

  [[nodiscard]] double work() const override { return 3. * sizeOf(weights_); }

 private:
  Playback playback_;
  std::vector<std::pair<int, double>> weights_;
};

}  // namespace

std::unique_ptr<TermSource> makeDipoleTerms(const Subdomain& subdomain, const Dipole& dipole,
                                            const Clock& clock, TermNodes& nodes) {
  return std::make_unique<DipoleTerms>(subdomain, dipole, clock, nodes);
}

}  // namespace cfmax
