#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <string_view>

namespace cfmax {

enum class Precision { Double, Single };
inline constexpr std::array<std::string_view, 2> precisionNames{"double", "single"};

constexpr int bytesOf(Precision precision) {
  return precision == Precision::Single ? sizeof(float) : sizeof(double);
}

/// Points to stored numbers of either precision. All but the sweeps work in double, and reach the fields
/// through this.
class Numbers {
 public:
  Numbers(double* first) : first_(first), precision_(Precision::Double) {}
  Numbers(float* first) : first_(first), precision_(Precision::Single) {}

  [[nodiscard]] Precision precision() const { return precision_; }
  [[nodiscard]] void* address() const { return first_; }

  /// Calls `use` with the typed pointer.
  template <class Use>
  decltype(auto) visit(Use&& use) const {
    return precision_ == Precision::Single ? use(static_cast<float*>(first_))
                                           : use(static_cast<double*>(first_));
  }

  Numbers operator+(std::ptrdiff_t offset) const {
    return visit([&](auto* first) { return Numbers(first + offset); });
  }
  double operator[](std::ptrdiff_t offset) const {
    return visit([&](const auto* first) -> double { return first[offset]; });
  }
  void copyTo(std::span<double> values) const {
    visit([&](const auto* first) { std::copy_n(first, values.size(), values.begin()); });
  }
  void copyFrom(std::span<const double> values) const {
    visit([&](auto* first) { std::copy(values.begin(), values.end(), first); });
  }

 private:
  void* first_;
  Precision precision_;
};

}  // namespace cfmax
