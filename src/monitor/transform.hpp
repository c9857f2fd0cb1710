#pragma once

#include "monitor/monitor.hpp"
#include "monitor/settling.hpp"
#include "source/waveform_spectrum.hpp"

namespace cfmax {

/// A monitor that follows F(f) = ∫ F(t)·exp(2πift) dt for a list of values, of which each rank has some.
/// The sums are taken at the clock's stepped frequencies, and at each field's own times.
class TransformMonitor : public Monitor {
 public:
  [[nodiscard]] std::int64_t nextSample(std::int64_t after) const final {
    return nextMultiple(after, stride_);
  }
  void sample() final;
  double lookAtResults() final;
  [[nodiscard]] bool isDrifting() const final { return settling_.isDrifting(); }
  void finish() final;
  void save(CheckpointWriter& checkpoint, const std::string& prefix) final;
  void restore(const CheckpointReader& checkpoint, const std::string& prefix) final;
  [[nodiscard]] double stateBytes() const final {
    return static_cast<double>(sizeof(double) * state_.size());
  }

  /// What each value takes in memory.
  static double bytesPerValue(const MonitorSpec& spec) {
    return sizeof(double) * (2. * sizeOf(spec.frequencies) + endSamples +
                             std::min(mostBatchSamples, sizeOf(spec.frequencies)) + 4);
  }

 protected:
  TransformMonitor(const MonitorContext& context, const MonitorSpec& spec);

  /// Adds a value of this rank. `number` is its place among those of all ranks, and must rise.
  void addValue(std::uint64_t number, Component c);
  /// Call once, after the last `addValue`.
  void allocate(std::uint64_t valuesOfAllRanks);
  /// Fills in this rank's values at the current step, from one part of the fields.
  virtual void measure(const FieldView& fields, std::span<double> values) = 0;
  /// Collective. What must settle before a run may end early; as many for each frequency.
  [[nodiscard]] virtual std::vector<Result> results() const = 0;
  virtual void writeResults() = 0;

  /// For those two.
  [[nodiscard]] std::size_t valueCount() const { return scales_.size() / parts_; }
  [[nodiscard]] std::uint64_t numberOf(std::size_t value) const { return rows_.mine[value]; }
  [[nodiscard]] double scaleOf(std::size_t value) const { return scales_[value]; }
  [[nodiscard]] Complex transformOf(std::size_t value, int frequency) const;
  [[nodiscard]] const MonitorContext& context() const { return context_; }
  [[nodiscard]] const MonitorSpec& spec() const { return spec_; }

 private:
  /// Gregory's rule corrects this many samples at each end, for fourth order where the field is not zero.
  static constexpr int endSamples = 3;
  static constexpr int mostBatchSamples = 16;

  [[nodiscard]] std::size_t width() const { return 2 * spec_.frequencies.size() + endSamples; }
  [[nodiscard]] double interval() const { return static_cast<double>(stride_) * context_.stepper.dt(); }
  [[nodiscard]] std::size_t recentColumn(std::int64_t sample) const {
    return 2 * spec_.frequencies.size() + sample % endSamples;
  }
  /// The state is too large for the caches, so it takes several samples in one pass.
  [[nodiscard]] int batchSamples() const { return std::min(mostBatchSamples, sizeOf(spec_.frequencies)); }
  [[nodiscard]] Complex transformOfRow(std::size_t value, int frequency) const;
  void addBatch();
  /// Brings the transforms up to the last sample.
  void conclude();
  void warnIfUnsettled() const;

  const MonitorContext& context_;
  const MonitorSpec& spec_;
  /// The rows of all imaginary parts follow those of the real ones.
  int parts_;
  std::int64_t stride_;
  /// By frequency: what undoes a wave's taper.
  std::vector<double> untapering_;
  std::vector<double> steppedFrequencies_;
  RowArray rows_;
  std::vector<bool> isAhead_;
  /// √ε or √μ of the background, to compare E with H.
  std::vector<double> scales_;
  /// For each value: the real and imaginary part at each frequency, then its last samples.
  std::vector<double> state_;
  /// The samples that are not yet in the state, and their phases.
  std::vector<double> batch_;
  std::vector<Complex> phases_;
  int waiting_ = 0;
  /// By frequency: what the last samples weigh beyond their share in the state.
  std::vector<Complex> endPhases_;
  /// By frequency, for a field that is ahead: the phase of its lead, and the share of the last sample that
  /// lies past the end.
  std::vector<std::array<Complex, 2>> leads_;
  std::int64_t lastSample_ = -1;
  double peak_ = 0;
  Settling settling_;
};

}  // namespace cfmax
