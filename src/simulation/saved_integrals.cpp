#include "simulation/saved_integrals.hpp"

#include <numeric>

namespace cfmax {
namespace {

constexpr std::uint64_t integralColumns = 4;

RowArray integralRows(std::uint64_t total, std::uint64_t first, std::uint64_t count) {
  RowArray rows{"integrals", total, integralColumns, std::vector<std::uint64_t>(count)};
  std::iota(rows.mine.begin(), rows.mine.end(), first);
  return rows;
}

}  // namespace

void saveIntegrals(const Communicator& comm, const SavedIntegrals& mine, CheckpointWriter& checkpoint) {
  const std::vector<double> counts = comm.gather(sizeOf(mine));
  const auto before = [&](int rank) {
    return static_cast<std::uint64_t>(std::accumulate(counts.begin(), counts.begin() + rank, 0.));
  };
  if (before(comm.size()) == 0) return;
  std::vector<double> values;
  for (const auto& [key, integral] : mine)
    values.insert(values.end(), {static_cast<double>(key >> 32U), static_cast<double>(key & 0xFFFFFFFFU),
                                 static_cast<double>(integral.sample), integral.value});
  checkpoint.put("integral_rows", static_cast<double>(before(comm.size())));
  checkpoint.put(integralRows(before(comm.size()), before(comm.rank()), mine.size()), values.data());
}

SavedIntegrals readIntegrals(const CheckpointReader& checkpoint) {
  SavedIntegrals all;
  if (!checkpoint.has("integral_rows")) return all;
  const auto count = static_cast<std::uint64_t>(checkpoint.number("integral_rows"));
  std::vector<double> values(count * integralColumns);
  checkpoint.get(integralRows(count, 0, count), values.data());
  for (std::size_t k = 0; k < values.size(); k += integralColumns) {
    const std::uint64_t key =
        static_cast<std::uint64_t>(values[k]) << 32U | static_cast<std::uint64_t>(values[k + 1]);
    all[key] = {key, static_cast<std::int64_t>(values[k + 2]), values[k + 3]};
  }
  return all;
}

}  // namespace cfmax
