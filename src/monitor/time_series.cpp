#include "monitor/energy.hpp"
#include "monitor/monitor.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

/// A row for every step. Each rank keeps its share of the values, and a flush adds the shares up.
class TimeSeries : public Monitor {
 public:
  TimeSeries(const MonitorContext& context, const MonitorSpec& spec, const std::vector<std::string>& columns)
      : context_(context), spec_(spec), path_(context.folder / (spec.name + ".csv")), width_(columns.size()) {
    for (const std::string& column : columns) header_.append(",").append(column);
  }

  void sample() override {
    times_.push_back(context_.stepper.time());
    shares_.resize(shares_.size() + width_);
    measure(std::span(shares_).last(width_));
  }

  void open() override {
    std::error_code error;
    const bool lost = context_.comm().any(context_.comm().isRoot() && bytes_ > 0 &&
                                          (std::filesystem::file_size(path_, error) < bytes_ || error));
    if (lost)
      context_.warn(fmt::format(
          "{} has lost rows since the checkpoint; it goes on from the checkpoint's time", path_.string()));
    context_.comm().onRoot([&] {
      if (lost && !error) {
        appendToFile(path_, "\n");
      } else if (bytes_ > 0 && !lost) {
        std::filesystem::resize_file(path_, bytes_);
      } else {
        writeFile(path_, header_ + "\n");
      }
    });
  }

  void flush() override {
    context_.comm().sum(shares_);
    context_.comm().onRoot([&] {
      std::string rows;
      for (std::size_t r = 0; r < times_.size(); ++r) {
        rows +=
            fmt::format("{},{}", times_[r], resultRow(spec_, std::span(shares_).subspan(r * width_, width_)));
      }
      appendToFile(path_, rows);
    });
    times_.clear();
    shares_.clear();
  }

  void save(CheckpointWriter& checkpoint, const std::string& prefix) override {
    context_.comm().onRoot([&] {
      syncToDisk(path_);
      bytes_ = std::filesystem::file_size(path_);
    });
    checkpoint.put(prefix + "bytes", static_cast<double>(bytes_));
  }

  void restore(const CheckpointReader& checkpoint, const std::string& prefix) override {
    bytes_ = static_cast<std::uintmax_t>(checkpoint.number(prefix + "bytes"));
  }

 protected:
  virtual void measure(std::span<double> share) = 0;

  const MonitorContext& context_;

 private:
  const MonitorSpec& spec_;
  Path path_;
  std::string header_ = "t";
  std::size_t width_;

  std::vector<double> times_;
  std::vector<double> shares_;
  std::uintmax_t bytes_ = 0;
};

std::vector<std::string> probeColumns(const Grid& grid) {
  std::vector<std::string> names;
  for (int part = 0; part < grid.parts(); ++part) {
    for (const Component c : grid.components())
      names.push_back(fmt::format("{}{}", fieldNames[c], part == 0 ? "" : "_im"));
  }
  return names;
}

/// A field that is stored half a step ahead is the mean of two samples.
class Probe final : public TimeSeries {
 public:
  Probe(const MonitorContext& context, const MonitorSpec& spec)
      : TimeSeries(context, spec, probeColumns(context.grid())),
        stencils_(stencilsAtPoint(context, spec, context.grid().components())),
        needs_(needsOf(context, stencils_)) {}

  [[nodiscard]] Needs needs() const override { return needs_; }

  void open() override {
    TimeSeries::open();
    Stepper& stepper = context_.stepper;
    // A restart takes its first sample a step later.
    stepper.prepare({true, stepper.step() == 0});
    for (const FieldView& fields : stepper.step() == 0 ? stepper.behind() : stepper.stored()) {
      for (const PointStencil& stencil : stencils_) last_.push_back(stencil(fields));
    }
  }

 private:
  void measure(std::span<double> share) override {
    const FieldParts parts = context_.stepper.stored();
    for (std::size_t k = 0; k < last_.size(); ++k) {
      const std::size_t slot = k % stencils_.size();
      const double value = stencils_[slot](parts[k / stencils_.size()]);
      const bool isAhead = context_.stepper.clock().leadOf(fieldOf(context_.grid().components()[slot])) > 0;
      share[k] = isAhead ? (value + std::exchange(last_[k], value)) / 2 : value;
    }
  }

  std::vector<PointStencil> stencils_;
  Needs needs_;
  std::vector<double> last_;
};

class Energy final : public TimeSeries {
 public:
  Energy(const MonitorContext& context, const MonitorSpec& spec)
      : TimeSeries(context, spec, {"energy"}), integral_(context) {
    integral_.correctAtSurfaces();
  }

  [[nodiscard]] Needs needs() const override { return {true, true}; }

 private:
  void measure(std::span<double> share) override {
    share[0] = integral_.share(context_.stepper.stored(), context_.stepper.behind()) +
               context_.stepper.energyOfCouplings();
  }

  EnergyIntegral integral_;
};

}  // namespace

std::unique_ptr<Monitor> makeProbe(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Probe>(context, spec);
}

std::unique_ptr<Monitor> makeEnergy(const MonitorContext& context, const MonitorSpec& spec) {
  return std::make_unique<Energy>(context, spec);
}

}  // namespace cfmax
