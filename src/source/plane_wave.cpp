#include "source/sources.hpp"

namespace cfmax {
namespace {

class PlaneWaveTerms final : public TermSource {
 public:
  PlaneWaveTerms(const Subdomain& subdomain, const IncidentWave& wave, const Clock& clock, const Edits& edits,
                 TermNodes& nodes)
      : clock_(clock) {
    const Grid& grid = subdomain.grid();
    NodeList sources;
    // A node of the total field adds the incident wave to what it reads outside; one outside takes it off.
    const auto addRead = [&](const Node& target, const Node& source, double weight) {
      const int jump = wave.zones().at(target) - wave.zones().at(source);
      if (jump != 0)
        reads_[fieldOf(source.component)].push_back(
            {nodes.series.add(target), sources.add(source), jump * weight});
    };
    for (const Component c : grid.components()) {
      for (const Partial& partial : grid.partials(c)) {
        if (!wave.has(partial.of)) continue;
        for (const Tap& tap : grid.taps(c, partial.axis)) {
          const Index3 offset = shifted({}, partial.axis, tap.offset);
          wave.zones().forEachMismatch(c, subdomain.nodes(c), partial.of, offset, [&](const Node& target) {
            addRead(target, {partial.of, shifted(target.index, partial.axis, tap.offset)},
                    partial.sign * tap.weight);
          });
        }
      }
    }
    // Only a layer that the shape cuts has edits across it, and those are the owner's.
    for (const StencilEdit& edit : edits.stencil) {
      if (!wave.spec().stack || !subdomain.owns(edit.node)) continue;
      addRead(edit.node, grid.nodeRead(edit.node, edit.axis, edit.offset), edit.weight);
    }
    IncidentSamples samples = wave.sample(clock, sources.nodes());
    for (std::vector<Read>& reads : reads_) {
      for (Read& read : reads)
        read = {read.target, samples.places[read.source], read.weight * samples.factors[read.source]};
    }
    playback_.emplace(std::move(samples.playback));
  }

  void addKnownTerms(std::int64_t tick, const TermBuffers& to) override {
    const std::vector<double>& series = playback_->seriesAt(tick);
    for (const Field field : bothFields) {
      if (series.empty() || !clock_.isCurrent(field, tick)) continue;
      const auto addPart = clock_.isLeapfrog ? add<1> : add<Clock::mostTerms>;
      addPart(reads_[field], series.data(), to.series);
      if (to.imaginarySeries != nullptr)
        addPart(reads_[field], series.data() + clock_.terms(), to.imaginarySeries);
    }
  }

  [[nodiscard]] double work() const override {
    return 3. * (sizeOf(reads_[Electric]) + sizeOf(reads_[Magnetic]));
  }

 private:
  struct Read {
    int target;
    int source;
    double weight;
  };

  template <int Terms>
  static void add(const std::vector<Read>& reads, const double* series, double* to) {
    for (const Read& read : reads) {
      for (int n = 0; n < Terms; ++n)
        to[Terms * read.target + n] += read.weight * series[Terms * read.source + n];
    }
  }

  Clock clock_;
  /// By the field that is read.
  std::array<std::vector<Read>, 2> reads_;
  std::optional<Playback> playback_;
};

}  // namespace

std::unique_ptr<TermSource> makePlaneWaveTerms(const Subdomain& subdomain, const IncidentWave& wave,
                                               const Clock& clock, const Edits& edits, TermNodes& nodes) {
  return std::make_unique<PlaneWaveTerms>(subdomain, wave, clock, edits, nodes);
}

}  // namespace cfmax
