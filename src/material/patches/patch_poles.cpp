#include "material/patches/patch_poles.hpp"
#include "support/assert.hpp"

namespace cfmax {
namespace {

/// Relative to the damping of the fields, in units of (ωp·h/c)². Half of it is enough; 50 times as much lets
/// the static fields of Lorentz poles grow.
constexpr double currentDamping = 2;

}  // namespace

PatchPoles::PatchPoles(const Problem& problem, const PatchTables& tables)
    : problem_(problem),
      tables_(tables),
      weighted_(sizeOf(tables.nodes())),
      moments_(tables.space().terms()),
      coefficients_(Matrix::Zero(tables.allPoleTerms(), dense::batchSize)),
      given_(tables.field(Electric).terms, dense::batchSize) {
  for (const PatchTables::PoleOrder& order : tables.poleOrders()) {
    for (int slot = 0; slot < tables.electricSlots() && hasPoles(problem); ++slot)
      toMoments_.push_back(
          BatchMap::toNodes(tables, slot, tables.components()[slot].count, order.degree).transposed());
    for (int slot = 0; slot < tables.electricSlots() && order.order == 0; ++slot)
      toNodes_.push_back(BatchMap::toNodes(tables, slot, tables.components()[slot].count, order.degree));
  }
}

int PatchPoles::add(const PatchFit& fit, double dt, TermNodes& nodes) {
  if (!fit.inverses->poles) return -1;
  Patch& patch = patches_.emplace_back(Patch{fit.inverses->poles, {}, {}});
  for (const int piece : patch.response->pieces) {
    patch.media.push_back(&problem_.regions[fit.regions[piece]].medium);
    const double crossing = tables_.space().grid().largestSpacing() / fastestSpeed(problem_);
    patch.dampingPerStep.push_back(
        fit.dampingRate * dt *
        std::min(1., currentDamping * patch.media.back()->plasmaSquared() * crossing * crossing));
    for (int slot = 0; slot < tables_.electricSlots(); ++slot) {
      const PatchTables::OfComponent& of = tables_.components()[slot];
      std::vector<std::array<int, 2>>& own = patch.nodes.emplace_back();
      for (int n = 0; n < of.count; ++n) {
        if (fit.pieceOfNode[of.first + n] == piece)
          own.push_back({n, nodes.polarised.add(tables_.nodeAt(of.first + n, fit.centre))});
      }
    }
  }
  return sizeOf(patches_) - 1;
}

void PatchPoles::fit(std::span<const Member> members, const double* watched, std::span<const Field> fields) {
  const int slots = tables_.electricSlots();
  const auto forEachPiece = [&](auto visit) {
    for (const Member& member : members) {
      const Patch& patch = patches_[member.number];
      for (int k = 0; k < sizeOf(patch.media); ++k) visit(patch, k, member.place + patch.response->pieces[k]);
    }
  };
  plasma_ = gain_ = Batch::Column::Zero();
  forEachPiece([&](const Patch& patch, int k, int place) {
    plasma_[place] = patch.media[k]->plasmaSquared();
    gain_[place] = 1 / patch.media[k]->epsilon;
  });
  for (int map = 0; map < sizeOf(toMoments_); ++map) {
    const PatchTables::PoleOrder& order = tables_.poleOrders()[map / slots];
    if (std::ranges::count(fields, order.field()) == 0) continue;
    const int slot = map % slots;
    const PatchTables::OfComponent& of = tables_.components()[slot];
    const double* weights = &tables_.squaredWeights()[of.first];
    std::fill_n(weighted_.at(0), dense::batchSize * of.count, 0);
    forEachPiece([&](const Patch& patch, int k, int place) {
      for (const auto [node, number] : patch.nodes[k * slots + slot])
        weighted_(place, node) = weights[node] * watched[poleOrders * number + order.order];
    });
    toMoments_[map].apply(weighted_.at(0), moments_.at(0));
    given_.middleRows(slot * order.terms, order.terms) = moments_.columns(0, order.terms).transpose();
    if (slot + 1 < slots) continue;
    forEachPiece([&](const Patch& patch, int k, int place) {
      auto coefficients = coefficients_.col(place).segment(order.first, slots * order.terms);
      coefficients.setZero();
      multiplyAdd(patch.response->fits[k * tables_.poleOrders().size() + map / slots],
                  given_.col(place).head(coefficients.size()), coefficients);
    });
  }
}

void PatchPoles::damp(std::span<const Member> members, const double* watched, double* changes) {
  const PatchTables::PoleOrder& order =
      *std::ranges::find(tables_.poleOrders(), 0, &PatchTables::PoleOrder::order);
  const int slots = tables_.electricSlots();
  for (int slot = 0; slot < slots; ++slot) {
    moments_.columns(0, order.terms) =
        coefficients_.middleRows(order.first + slot * order.terms, order.terms).transpose();
    toNodes_[slot].apply(moments_.at(0), weighted_.at(0));
    const double* weights = &tables_.squaredWeights()[tables_.components()[slot].first];
    for (const Member& member : members) {
      const Patch& patch = patches_[member.number];
      for (int k = 0; k < sizeOf(patch.media); ++k) {
        const int place = member.place + patch.response->pieces[k];
        for (const auto [node, number] : patch.nodes[k * slots + slot])
          changes[number] -= patch.dampingPerStep[k] * weights[node] *
                             (watched[poleOrders * number] - weighted_(place, node));
      }
    }
  }
}

void PatchPoles::respond(const Member& member, int inverse, Field first, double* solution) {
  const PoleResponse& response = *patches_[member.number].response;
  const Matrix& gains = response.gains[inverse];
  const Eigen::Index count = gains.cols() / sizeOf(response.pieces);
  for (int k = 0; k < sizeOf(response.pieces); ++k) {
    multiplyAdd(
        gains.middleCols(k * count, count),
        coefficients_.col(member.place + response.pieces[k]).segment(tables_.poleTerms(first)[0], count),
        Vector::Map(solution, gains.rows()));
  }
}

void PatchPoles::subtractCurrents(int n, double dt, std::span<Batch> series) {
  // From the fourth on, the resonances would enter the memory too.
  CFMAX_ASSERT(n <= 3);
  const Eigen::Index electric = tables_.field(Electric).terms;
  if (n >= 2)
    series[n].columns(0, electric) -=
        series[n - 2].columns(0, electric).colwise() * (dt * dt / (n * (n - 1)) * plasma_);
  const auto order = std::ranges::find(tables_.poleOrders(), n - 1, &PatchTables::PoleOrder::order);
  const Batch::Column factor = dt * std::pow(dt / tables_.timeUnit(), n - 1) / std::tgamma(n + 1) * gain_;
  for (int slot = 0; slot < tables_.electricSlots(); ++slot) {
    series[n].columns(slot * tables_.space().terms(), order->terms) -=
        coefficients_.middleRows(order->first + slot * order->terms, order->terms)
            .transpose()
            .array()
            .colwise() *
        factor;
  }
}

}  // namespace cfmax
