#include "formula/program.hpp"
#include "source/sources.hpp"

namespace cfmax {
namespace {

class PlaneWaveTerms final : public TermSource {
 public:
  PlaneWaveTerms(const Subdomain& subdomain, const IncidentWave& wave, const Clock& clock, TermNodes& nodes)
      : clock_(clock) {
    const Grid& grid = subdomain.grid();
    NodeList sources;
    for (const Component c : grid.components()) {
      for (const Partial& partial : grid.partials(c)) {
        if (wave.amplitude(partial.of) == 0) continue;
        for (const Tap& tap : grid.taps(c, partial.axis)) {
          const Index3 offset = shifted({}, partial.axis, tap.offset);
          wave.zones().forEachMismatch(c, subdomain.nodes(c), partial.of, offset, [&](const Node& target) {
            // A node of the total field adds the incident wave to what it reads outside;
            // one outside takes it off.
            const FoldedNode source =
                grid.fold({partial.of, shifted(target.index, partial.axis, tap.offset)});
            const double sign = (wave.zones().at(target) == 1 ? 1 : -1) * source.sign * partial.sign;
            reads_[fieldOf(partial.of)].push_back({nodes.series.add(target), sources.add(source.node),
                                                   sign * tap.weight * wave.amplitude(partial.of)});
          });
        }
      }
    }
    std::vector<double> delays;
    delays.reserve(sources.nodes().size());
    for (const Node& node : sources.nodes()) delays.push_back(wave.delay(grid.position(node)));
    playback_.emplace(wave.playback(clock, delays));
    for (std::vector<Read>& reads : reads_) {
      for (Read& read : reads) read.source = playback_->placeOf(read.source);
    }
  }

  void addKnownTerms(std::int64_t tick, const TermBuffers& to) override {
    const std::vector<double>& series = playback_->seriesAt(tick);
    for (const Field field : bothFields) {
      if (series.empty() || !clock_.isCurrent(field, tick)) continue;
      clock_.isLeapfrog ? add<1>(reads_[field], series.data(), to.series)
                        : add<Clock::mostTerms>(reads_[field], series.data(), to.series);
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

IncidentWave::IncidentWave(const Problem& problem, const PlaneWave& wave, const Grid& grid,
                           const IndexBox& box)
    : wave_(wave),
      speed_(problem.regions[0].medium.speed()),
      leads_(leadsOf(problem, wave)),
      scene_(problem.domain, {wave.totalField}),
      zones_(grid, scene_, box) {
  const Medium& medium = problem.regions[0].medium;
  const Vec3 magnetic = std::sqrt(medium.epsilon / medium.mu) * cross(wave.direction, wave.polarization);
  for (const Component c : grid.components())
    amplitudes_[c] = (fieldOf(c) == Electric ? wave.polarization : magnetic)[directionOf(c)];
}

Expr IncidentWave::formula(Component c) const {
  Expr retarded = Variable::T;
  for (int a = 0; a < 3; ++a) retarded = retarded - wave_.direction[a] / speed_ * Expr(coordinate(a));
  return amplitudes_[c] * substitute(wave_.waveform.ofTime, Variable::T, retarded);
}

std::unique_ptr<TermSource> makePlaneWaveTerms(const Subdomain& subdomain, const IncidentWave& wave,
                                               const Clock& clock, TermNodes& nodes) {
  return std::make_unique<PlaneWaveTerms>(subdomain, wave, clock, nodes);
}

}  // namespace cfmax
