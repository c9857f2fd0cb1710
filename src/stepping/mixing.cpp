#include "stepping/mixing.hpp"

#include "support/assert.hpp"
#include "support/chebyshev.hpp"

namespace cfmax {
namespace {

/// Enough to reach rounding between the bounds of `Coupling`.
constexpr int inverseSweeps = 95;
/// Of the energy of the coupled nodes: a residual with less no longer changes the sum.
constexpr double negligibleResidual = 1e-14;
/// A node is coupled to the four nearest of each other component.
constexpr int neighboursOfAKind = 4;

}  // namespace

Mixing::Mixing(const Subdomain& subdomain, const Coefficients& coefficients,
               const std::vector<Coupling>& couplings, Field field, const Clock& clock)
    : comm_(&subdomain.comm()), width_(neighboursOfAKind * (subdomain.grid().dim() - 1)) {
  std::vector<Coupling> mine;
  std::ranges::copy_if(couplings, std::back_inserter(mine),
                       [&](const Coupling& coupling) { return fieldOf(coupling.node.component) == field; });
  const Communicator& comm = subdomain.comm();
  isActive_ = comm.any(!mine.empty());
  if (!isActive_) return;
  hasLoss_ = comm.any(std::ranges::any_of(mine, [](const Coupling& coupling) { return coupling.loss != 0; }));
  std::ranges::stable_sort(mine, [](const Coupling& a, const Coupling& b) { return a.node < b.node; });
  NodeList list;
  for (const Coupling& coupling : mine) list.add(coupling.node);
  nodes_ = list.nodes();
  for (const Coupling& coupling : mine) list.add(coupling.other);
  list_ = GhostedList(subdomain, list, sizeOf(nodes_));

  columns_.assign(nodes_.size() * width_, list_.none());
  gains_.resize(columns_.size());
  losses_.resize(hasLoss_ ? columns_.size() : 0);
  std::vector<int> filled(nodes_.size());
  for (const Coupling& coupling : mine) {
    const int row = list.find(coupling.node);
    CFMAX_ASSERT(subdomain.owns(coupling.node) && filled[row] < width_);
    const std::size_t entry = static_cast<std::size_t>(row) * width_ + filled[row]++;
    columns_[entry] = list.find(coupling.other);
    gains_[entry] = coupling.gain;
    if (hasLoss_) losses_[entry] = coupling.loss;
  }

  const BlockLayout layout(subdomain.nodes(), subdomain.grid().dim());
  for (const Node& node : nodes_) {
    const MediumRun& medium = coefficients.at(node);
    offsets_.push_back(layout.offset(subdomain.grid(), node));
    masses_.push_back(1 / medium.gain);
    volumes_.push_back(subdomain.grid().fractionInsideWalls(node));
    scales_.push_back(clock.isLeapfrog ? 1 / (1 + medium.loss * clock.dt / 2) : 1);
    for (const Image& image : subdomain.imagesOf(node, stencilReach)) {
      if (image.node != node)
        images_.push_back({offsets_.back(), layout.offset(subdomain.grid(), image.node), 1. * image.sign});
    }
  }
  keepsExcess_ = !comm.any(std::ranges::any_of(scales_, [](double scale) { return scale != 1; }));
  shared_.resize(partStride() * subdomain.grid().parts());
  before_.resize(shared_.size());
  lost_.resize(hasLoss_ ? shared_.size() : 0);
}

template <class Use>
void Mixing::forEachProduct(const std::vector<double>& weights, const double* value, Use use) const {
  const double* weight = weights.data();
  const int* column = columns_.data();

  const auto nextFour = [&] {
    const double sum = (weight[0] * value[column[0]] + weight[1] * value[column[1]]) +
                       (weight[2] * value[column[2]] + weight[3] * value[column[3]]);
    weight += neighboursOfAKind;
    column += neighboursOfAKind;
    return sum;
  };
  for (std::size_t row = 0, rows = nodes_.size(); row < rows; ++row) {
    const double first = nextFour();
    use(row, width_ == neighboursOfAKind ? first : first + nextFour());
  }
}

void Mixing::remember(const FieldParts& start, const FieldParts& rated, double dt) {
  const auto read = [&](const FieldParts& parts, std::vector<double>& all) {
    for (std::size_t part = 0; part < parts.size(); ++part) {
      parts[part].numbers().visit([&](const auto* values) {
        double* to = &all[part * partStride()];
        for (const std::ptrdiff_t offset : offsets_) *to++ = values[offset];
      });
    }
  };
  read(start, before_);
  if (!hasLoss_) return;
  read(rated, shared_);
  list_.refresh(shared_);
  for (std::size_t first = 0; first < shared_.size(); first += partStride()) {
    forEachProduct(losses_, &shared_[first], [&](std::size_t row, double sum) {
      lost_[first + row] = -dt * scales_[row] * sum / masses_[row];
    });
  }
}

void Mixing::apply(const FieldParts& parts, bool isState) {
  const bool tracks = isState && !excess_.empty();
  for (std::size_t part = 0, first = 0; part < parts.size(); ++part, first += partStride()) {
    parts[part].numbers().visit([&]<class Real>(Real* values) {
      for (std::size_t row = 0; row < nodes_.size() && hasLoss_; ++row)
        values[offsets_[row]] += static_cast<Real>(lost_[first + row]);
      for (std::size_t row = 0; row < nodes_.size(); ++row)
        shared_[first + row] = (values[offsets_[row]] - before_[first + row]) * masses_[row];
    });
  }
  list_.refresh(shared_);
  for (std::size_t part = 0, first = 0; part < parts.size(); ++part, first += partStride()) {
    parts[part].numbers().visit([&]<class Real>(Real* values) {
      forEachProduct(gains_, &shared_[first], [&](std::size_t row, double sum) {
        values[offsets_[row]] += static_cast<Real>(scales_[row] * sum);
        if (tracks) excess_[first + row] -= scales_[row] * sum * masses_[row];
      });
      for (const Copy& image : images_) values[image.to] = static_cast<Real>(image.sign * values[image.from]);
    });
  }
}

// For a flux D with the residual r = u − X·D, u·X⁻¹·u is u·D + D·r, up to the square of r.
void Mixing::refineExcess(const FieldParts& state) {
  const auto forEachEntry = [&](auto visit) {
    for (std::size_t part = 0; part < state.size(); ++part) {
      for (std::size_t row = 0; row < nodes_.size(); ++row) visit(part * partStride() + row, row);
    }
  };
  std::vector<double> field(shared_.size());
  std::vector<double> residual(shared_.size());
  std::vector<double> product(shared_.size());
  std::vector<double>& direction = shared_;
  const auto multiply = [&] {
    list_.refresh(direction);
    for (std::size_t first = 0; first < direction.size(); first += partStride()) {
      forEachProduct(gains_, &direction[first], [&](std::size_t row, double sum) {
        product[first + row] = sum + direction[first + row] / masses_[row];
      });
    }
  };
  for (std::size_t part = 0; part < state.size(); ++part) {
    state[part].numbers().visit([&](const auto* values) {
      for (std::size_t row = 0; row < nodes_.size(); ++row)
        field[part * partStride() + row] = values[offsets_[row]];
    });
  }
  forEachEntry([&](std::size_t k, std::size_t row) { direction[k] = excess_[k] + masses_[row] * field[k]; });
  multiply();
  std::array<double, 2> squares{};
  forEachEntry([&](std::size_t k, std::size_t row) {
    residual[k] = field[k] - product[k];
    direction[k] = masses_[row] * residual[k];
    squares[0] += volumes_[row] * direction[k] * residual[k];
    squares[1] += volumes_[row] * masses_[row] * field[k] * field[k];
  });
  comm_->sum(squares);
  double left = squares[0];
  for (int sweep = 0; sweep < inverseSweeps && left > negligibleResidual * squares[1]; ++sweep) {
    multiply();
    double curvature = 0;
    forEachEntry(
        [&](std::size_t k, std::size_t row) { curvature += volumes_[row] * direction[k] * product[k]; });
    const double length = left / comm_->sum(curvature);
    double next = 0;
    forEachEntry([&](std::size_t k, std::size_t row) {
      excess_[k] += length * direction[k];
      residual[k] -= length * product[k];
      next += volumes_[row] * masses_[row] * residual[k] * residual[k];
    });
    next = comm_->sum(next);
    const double turn = next / std::exchange(left, next);
    forEachEntry([&](std::size_t k, std::size_t row) {
      direction[k] = masses_[row] * residual[k] + turn * direction[k];
    });
  }
  remainder_ = 0;
  forEachEntry([&](std::size_t k, std::size_t row) {
    remainder_ += volumes_[row] * (excess_[k] + masses_[row] * field[k]) * residual[k];
  });
}

const std::vector<double>& Mixing::excess(const FieldParts& state) {
  if (!isActive_) return excess_;
  if (!excess_.empty()) {
    if (!keepsExcess_) refineExcess(state);
    return excess_;
  }
  excess_ = solveByChebyshev<double>(
      sizeOf(shared_), Coupling::lowestRatio, Coupling::highestRatio, inverseSweeps,
      [&](std::vector<double>& flux, std::vector<double>& correction) {
        list_.refresh(flux);
        for (std::size_t part = 0, first = 0; part < state.size(); ++part, first += partStride()) {
          forEachProduct(gains_, &flux[first], [&](std::size_t row, double sum) {
            correction[first + row] =
                (state[part].numbers()[offsets_[row]] - sum) * masses_[row] - flux[first + row];
          });
        }
      });
  for (std::size_t part = 0; part < state.size(); ++part) {
    for (std::size_t row = 0; row < nodes_.size(); ++row)
      excess_[part * partStride() + row] -= state[part].numbers()[offsets_[row]] * masses_[row];
  }
  return excess_;
}

}  // namespace cfmax
