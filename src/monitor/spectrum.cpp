#include "monitor/monitor_checks.hpp"
#include "monitor/transform.hpp"
#include "support/hash.hpp"
#include "support/version.hpp"

namespace cfmax {
namespace {

/// The transforms of the nodes in a box.
class Spectrum final : public TransformMonitor {
 public:
  Spectrum(const MonitorContext& context, const MonitorSpec& spec) : TransformMonitor(context, spec) {
    const Grid& grid = context.grid();
    std::uint64_t before = 0;
    for (const Component c : grid.components()) {
      const IndexBox whole = spectrumNodes(grid, c, spec.box);
      const GridArray& array = arrays_.emplace_back(GridArray{std::string(fieldNames[c]), grid.dim(), whole,
                                                              whole.clippedTo(context.subdomain.nodes())});
      forEach(array.mine, [&](const Index3& i) {
        const std::uint64_t row =
            i[1] - whole.begin[1] + static_cast<std::uint64_t>(whole.extent(1)) * (i[2] - whole.begin[2]);
        addValue(before + i[0] - whole.begin[0] + whole.extent(0) * row, c);
      });
      before += whole.count();
    }
    context.comm().together([&] { allocate(before); });
    values_ = before;
  }

  [[nodiscard]] Needs needs() const override { return {}; }

 private:
  void measure(const FieldView& fields, std::span<double> values) override {
    double* out = values.data();
    for (const Component c : context().grid().components()) {
      const IndexBox& mine = arrays_[context().grid().slotOf(c)].mine;
      context().interpolator.zonings()[0].map.forEachRun(
          c, mine, [&](const Node& first, int count, int region) {
            // The conservative scheme keeps values just inside a conductor.
            if (context().problem.regions[region].medium.conductor) {
              std::fill_n(out, count, 0.);
            } else {
              fields.from(first).copyTo({out, static_cast<std::size_t>(count)});
            }
            out += count;
          });
    }
  }

  /// For each frequency: the size of all values, and their parts along a fixed pattern, which show a change
  /// of phase.
  [[nodiscard]] std::vector<Result> results() const override {
    std::vector<double> sums(3 * spec().frequencies.size());
    for (std::size_t v = 0; v < valueCount(); ++v) {
      const double sign = (mixBits(numberOf(v)) & 1U) != 0 ? 1 : -1;
      for (std::size_t f = 0; f < spec().frequencies.size(); ++f) {
        const Complex value = scaleOf(v) * transformOf(v, static_cast<int>(f));
        sums[3 * f] += std::norm(value);
        sums[3 * f + 1] += sign * value.real();
        sums[3 * f + 2] += sign * value.imag();
      }
    }
    context().comm().sum(sums);
    std::vector<Result> all;
    for (std::size_t k = 0; k < sums.size(); k += 3) {
      const double size = std::sqrt(sums[k]);
      all.insert(all.end(), {{size, size}, {sums[k + 1], size}, {sums[k + 2], size}});
    }
    return all;
  }

  void writeResults() override {
    const Grid& grid = context().grid();
    const std::vector<double>& frequencies = spec().frequencies;
    const std::uint64_t count = frequencies.size();
    Hdf5Writer file(context().comm(), context().folder / (spec().name + ".h5"),
                    static_cast<double>((values_ + 1) * (count + 1) * sizeof(Complex)));
    file.attribute("format_version", std::int64_t{formatVersion});
    file.attribute("time", context().stepper.time());
    file.create("frequency", {count});
    file.write("frequency", {{{0}, {context().comm().isRoot() ? count : 0}}}, frequencies.data());
    std::size_t first = 0;
    for (const Component c : grid.components()) {
      const GridArray& array = arrays_[grid.slotOf(c)];
      Extents shape = array.shape();
      shape.insert(shape.begin(), count);
      file.create(array.name, shape, Stored::Complex128);
      Slab slab = array.slabOf(array.mine);
      slab.start.insert(slab.start.begin(), 0);
      slab.count.insert(slab.count.begin(), 1);
      std::vector<Complex> values(array.mine.count());
      for (int f = 0; f < sizeOf(frequencies); ++f, ++slab.start[0]) {
        for (std::size_t v = 0; v < values.size(); ++v) values[v] = transformOf(first + v, f);
        file.write(array.name, {slab}, reinterpret_cast<const double*>(values.data()));
      }
      first += values.size();
      writeCoordinates(file, grid, c, array.whole);
    }
    file.commit();
  }

  std::vector<GridArray> arrays_;
  std::uint64_t values_ = 0;
};

}  // namespace

std::unique_ptr<Monitor> makeSpectrum(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Spectrum>(context, spec);
}

}  // namespace cfmax
