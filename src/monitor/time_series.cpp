#include "monitor/energy.hpp"
#include "monitor/monitor.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

/// A row for every step. Each rank keeps its share of the values, and a flush adds the shares up.
class TimeSeries final : public Monitor {
 public:
  using Measure = std::function<void(std::span<double> share)>;

  TimeSeries(const MonitorContext& context, const MonitorSpec& spec,
             const std::vector<std::string_view>& columns, Measure measure)
      : context_(context),
        spec_(spec),
        path_(context.folder / (spec.name + ".csv")),
        width_(columns.size()),
        measure_(std::move(measure)) {
    for (const std::string_view column : columns) header_.append(",").append(column);
  }

  void sample() override {
    times_.push_back(context_.stepper.time());
    shares_.resize(shares_.size() + width_);
    measure_(std::span(shares_).last(width_));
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

 private:
  const MonitorContext& context_;
  const MonitorSpec& spec_;
  Path path_;
  std::string header_ = "t";
  std::size_t width_;
  Measure measure_;
  std::vector<double> times_;
  std::vector<double> shares_;
  std::uintmax_t bytes_ = 0;
};

}  // namespace

std::unique_ptr<Monitor> makeProbe(const MonitorContext& context, const MonitorSpec& spec) {
  std::vector<std::string_view> columns;
  for (const Component c : context.grid().components()) columns.push_back(fieldNames[c]);
  const std::vector<PointStencil> stencils = stencilsAtPoint(context, spec, context.grid().components());
  return std::make_unique<TimeSeries>(context, spec, columns, [&context, stencils](std::span<double> share) {
    for (std::size_t k = 0; k < stencils.size(); ++k) share[k] = stencils[k](context.stepper.fields());
  });
}

std::unique_ptr<Monitor> makeEnergy(const MonitorContext& context, const MonitorSpec& spec) {
  EnergyIntegral integral(context);
  integral.correctAtSurfaces();
  return std::make_unique<TimeSeries>(context, spec, std::vector<std::string_view>{"energy"},
                                      [integral](std::span<double> share) { share[0] = integral.share(); });
}

}  // namespace cfmax
