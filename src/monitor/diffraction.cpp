#include "correction/jump_data.hpp"
#include "grid/dispersion.hpp"
#include "monitor/evanescent_echo.hpp"
#include "monitor/surface_monitor.hpp"

namespace cfmax {
namespace {

/// Lines along each axis on which surfaces are looked for.
constexpr int gratingProbes = 24;

/// Splits the field on a plane into its orders, and each into the waves that travel along and against the
/// axis. Powers are those that the grid carries, so that without loss they add up to 1.
class Diffraction final : public SurfaceMonitor {
 public:
  Diffraction(const MonitorContext& context, const MonitorSpec& spec)
      : SurfaceMonitor(context, spec),
        problem_(context.problem),
        wave_(problem_.planeWaves[0]),
        layers_(wave_.layers()),
        axis_(spec.normalAxis()),
        middle_(0.5 * (spec.box.min + spec.box.max)),
        medium_(problem_.regions[problem_.scene.regionAt(middle_)].medium),
        isInScatteredField_(context.waves[0].scene().regionAt(middle_) == 0) {
    for (int a = 0; a < problem_.dim(); ++a) {
      if (a != axis_) lateralAxes_.push_back(a);
    }
  }

 private:
  struct Order {
    Index3 number;
    Vec3 lateral;
    /// Along the axis and against it, over the incident power. For an evanescent order it is |E×H|.
    std::array<double, 2> powers{};
  };

  /// Those that travel or decay more slowly than this, and the zeroth in any case.
  [[nodiscard]] std::vector<Order> ordersAt(double omega, double decay) const {
    const double k = std::hypot(medium_.waveNumber(omega).real(), decay);
    const Vec3 bloch = problem_.bloch.value_or(Vec3());
    IndexBox numbers;
    for (int j = 0; j < sizeOf(lateralAxes_); ++j) {
      const int a = lateralAxes_[j];
      const int most = std::min(problem_.cells[a] / 2,
                                floorToInt((k + std::abs(bloch[a])) * problem_.domain.length(a) / twoPi));
      std::tie(numbers.begin[j], numbers.end[j]) = std::pair(-most, most + 1);
    }
    std::vector<Order> orders;
    forEach(numbers, [&](const Index3& number) {
      Vec3 lateral = bloch;
      for (int j = 0; j < sizeOf(lateralAxes_); ++j)
        lateral[lateralAxes_[j]] += twoPi * number[j] / problem_.domain.length(lateralAxes_[j]);
      if (norm(lateral) < k || number == Index3{}) orders.push_back({number, lateral});
    });
    std::ranges::sort(orders, {}, &Order::number);
    return orders;
  }

  /// The scattered field lacks what the bare layers send out.
  void addBareWaves(double omega, std::vector<Phasors>& fields) const {
    const Illumination light = Illumination::of(wave_, problem_.domain, omega);
    const StackField bare(layers_, light);
    const bool isUpstream =
        light.sign * (middle_ - wave_.totalField.bounds().nearestTo(middle_))[layers_.axis] < 0;
    for (int back = isUpstream ? 1 : 0; back < 2; ++back) {
      const LayerWave& wave = bare.wavesIn(layers_.layerAt(middle_))[back];
      for (std::size_t p = 0; p < fields.size() && !wave.isZero(); ++p)
        fields[p].add(wave.phaseAt(points()[p].position), wave.atOrigin);
    }
  }

  /// The stencil's symbol for the wave number along the axis, and the factor on the power.
  [[nodiscard]] std::pair<Complex, double> travelOf(const Medium& medium, double omega,
                                                    const Vec3& lateral) const {
    const Vec3 symbol = symbolOf(context().grid(), lateral);
    const Complex along = outgoingRoot(std::pow(medium.waveNumber(omega), 2) - dot(symbol, symbol));
    const StencilSymbol stencil(context().grid(), axis_);
    return {along, stencil.slope(stencil.inverse(along).real())};
  }

  [[nodiscard]] std::array<double, 2> powersOf(const Phasors& mean, double omega, const Vec3& lateral,
                                               bool isReactive) const {
    const auto [along, carried] = travelOf(medium_, omega, lateral);
    const Vec3 inPlane =
        norm(lateral) > 0 ? normalized(symbolOf(context().grid(), lateral)) : unitVector(lateralAxes_[0]);
    const auto partOf = [&](Field field, const Vec3& unit) {
      return mean.of[field][0] * unit[0] + mean.of[field][1] * unit[1] + mean.of[field][2] * unit[2];
    };
    std::array<double, 2> powers{};
    for (const Field field : bothFields) {
      // The other field over this one, in a wave along the axis that has this one across the plane of travel.
      const Complex ratio = along / omega / (field == Electric ? medium_.mu : medium_.permittivity(omega));
      const Complex across = partOf(field, cross(unitVector(axis_), inPlane));
      const Complex other = -curlSign(field) * partOf(dual(field), inPlane);
      const double admittance = isReactive ? std::abs(ratio) : ratio.real();
      for (int back = 0; back < 2 && admittance > 0; ++back)
        powers[back] += carried * admittance * std::norm(across + (back == 0 ? 1. : -1.) * other / ratio) / 4;
    }
    return powers;
  }

  /// Collective. None below the cut-off of the incident wave. With a `decay`, also evanescent orders up to
  /// that.
  [[nodiscard]] std::vector<Order> efficienciesAt(int f, double decay = 0) const {
    const double omega = twoPi * spec().frequencies[f];
    const auto [along, carried] = travelOf(wave_.medium, omega, problem_.bloch.value_or(Vec3()));
    if (along.real() <= along.imag()) return {};
    std::vector<Phasors> fields = allPhasors(f, 1. / incidentAt(f));
    if (isInScatteredField_) addBareWaves(omega, fields);
    double area = 1;
    for (const int a : lateralAxes_) area *= problem_.domain.length(a);
    std::vector<Order> orders = ordersAt(omega, decay);
    std::vector<Phasors> means(orders.size());
    for (std::size_t o = 0; o < orders.size(); ++o) {
      for (std::size_t p = 0; p < fields.size(); ++p)
        means[o].add(std::polar(points()[p].weight / area, -dot(orders[o].lateral, points()[p].position)),
                     fields[p]);
    }
    context().comm().sum(
        std::span(reinterpret_cast<double*>(means.data()), 2 * componentCount * means.size()));
    for (std::size_t o = 0; o < orders.size(); ++o) {
      orders[o].powers = powersOf(means[o], omega, orders[o].lateral, decay > 0);
      for (double& power : orders[o].powers) power *= omega * wave_.medium.mu / (carried * along.real());
    }
    return orders;
  }

  /// For each way: the sum of the orders, and one with signs, which shows power that moves between them.
  [[nodiscard]] std::vector<Result> results() const override {
    std::vector<Result> all(4 * spec().frequencies.size(), {0, 1});
    for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
      for (double sign = 1; const Order& order : efficienciesAt(f)) {
        sign = -sign;
        for (int k = 0; k < 4; ++k) all[4 * f + k].value += (k < 2 ? 1 : sign) * order.powers[k % 2];
      }
    }
    return all;
  }

  /// Collective. Of the evanescent orders that pass the monitor on their way to an absorbing wall.
  void warnOfEchoes() const {
    std::array<bool, 2> isOpen{problem_.walls[axis_][0].absorbing, problem_.walls[axis_][1].absorbing};
    bool hasGrating = false;
    const Stack flat = layersAcross(problem_, axis_);
    for (const auto& [surface, found] : sampleInterfaces(problem_, gratingProbes)) {
      if (problem_.regions[surface.inner].medium == problem_.regions[surface.outer].medium) continue;
      hasGrating = hasGrating || !flat.isLayer(surface.inner);
      for (const SurfacePoint& point : found) isOpen[point.position[axis_] > middle_[axis_] ? 1 : 0] = false;
    }
    // The field of flat layers is known, and reviewed, before the run.
    for (int side = 0; side < 2 && hasGrating; ++side) {
      if (!isOpen[side]) continue;
      EvanescentEcho echo(problem_, axis_, side, lowestFrequency(problem_, context().drives), middle_[axis_]);
      for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
        const double frequency = spec().frequencies[f];
        for (const Order& order : efficienciesAt(f, echo.fastestDecay()))
          echo.add(frequency, travelOf(medium_, twoPi * frequency, order.lateral).first,
                   order.powers[1 - side]);
      }
      if (const auto warning = echo.warning("an evanescent order"))
        context().warn(spec().origin + ": " + *warning);
    }
  }

  void writeResults() override {
    warnOfEchoes();
    std::string text = "frequency,m,n,angle,forward,backward\n";
    for (int f = 0; f < sizeOf(spec().frequencies); ++f) {
      const double frequency = spec().frequencies[f];
      const std::vector<Order> orders = efficienciesAt(f);
      context().comm().onRoot([&] {
        for (const auto& [number, lateral, powers] : orders) {
          const double slant = problem_.dim() == 2 ? lateral[lateralAxes_[0]] : norm(lateral);
          const double sine =
              slant == 0 ? 0 : std::clamp(slant / medium_.waveNumber(twoPi * frequency).real(), -1., 1.);
          text += resultRow(spec(), std::array{frequency, 1. * number[0], 1. * number[1],
                                               std::asin(sine) * 360 / twoPi, powers[0], powers[1]});
        }
      });
    }
    writeTable(".csv", [&] { return text; });
  }

  const Problem& problem_;
  const PlaneWave& wave_;
  Stack layers_;
  int axis_;
  std::vector<int> lateralAxes_;
  Vec3 middle_;
  const Medium& medium_;
  bool isInScatteredField_;
};

}  // namespace

std::unique_ptr<Monitor> makeDiffraction(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Diffraction>(context, spec);
}

}  // namespace cfmax
