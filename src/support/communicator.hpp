#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cfmax {

/// A view of an MPI communicator. Every method but the accessors is collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm handle);

  [[nodiscard]] MPI_Comm handle() const { return handle_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool isRoot() const { return rank_ == 0; }

  void sum(std::span<double> values) const;
  void max(std::span<double> values) const;
  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] double max(double value) const;
  [[nodiscard]] bool any(bool value) const { return max(value ? 1. : 0.) > 0; }
  [[nodiscard]] std::uint64_t wrappingSum(std::uint64_t value) const;
  /// The sum over the ranks that share this rank's memory.
  [[nodiscard]] double sumOnHost(double value) const;
  [[nodiscard]] std::vector<double> gather(double value) const;
  void broadcast(std::string& text, int from = 0) const;
  /// Sends `outgoing[r]` to rank r and returns what each rank sent here.
  template <class Item>
  [[nodiscard]] std::vector<std::vector<Item>> exchange(
      const std::vector<std::vector<Item>>& outgoing) const {
    static_assert(std::is_trivially_copyable_v<Item>);
    std::vector<int> counts;
    std::vector<Item> sent;
    for (const auto& message : outgoing) {
      counts.push_back(static_cast<int>(message.size()));
      sent.insert(sent.end(), message.begin(), message.end());
    }
    const std::vector<int> arriving = transpose(counts);
    std::vector<Item> received(std::accumulate(arriving.begin(), arriving.end(), std::size_t{0}));
    exchangeItems(sizeof(Item), sent.data(), counts, received.data(), arriving);
    std::vector<std::vector<Item>> incoming;
    for (auto next = received.begin(); const int count : arriving) {
      incoming.emplace_back(next, next + count);
      next += count;
    }
    return incoming;
  }
  /// The items of all ranks, in the order of the ranks.
  template <class Item>
  [[nodiscard]] std::vector<Item> concatenate(const std::vector<Item>& mine) const {
    static_assert(std::is_trivially_copyable_v<Item>);
    const std::vector<int> counts = gatherCounts(static_cast<int>(mine.size()));
    std::vector<Item> all(std::accumulate(counts.begin(), counts.end(), std::size_t{0}));
    gatherItems(sizeof(Item), mine.data(), all.data(), counts);
    return all;
  }

  /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw the first error.
  void together(const std::function<void()>& work) const;
  /// The same, for work that makes something.
  template <class Make>
  [[nodiscard]] auto makeTogether(Make&& make) const {
    std::optional<decltype(make())> made;
    together([&] { made.emplace(make()); });
    return std::move(made).value();
  }
  /// The same, with the work done by rank 0 alone.
  void onRoot(const std::function<void()>& work) const;

 private:
  [[nodiscard]] std::vector<int> gatherCounts(int count) const;
  void gatherItems(int itemBytes, const void* mine, void* all, const std::vector<int>& counts) const;
  [[nodiscard]] std::vector<int> transpose(const std::vector<int>& counts) const;
  void exchangeItems(int itemBytes, const void* sent, const std::vector<int>& sentCounts, void* received,
                     const std::vector<int>& receivedCounts) const;

  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
};

/// Owns a duplicate of a communicator, so that our messages never meet the caller's.
class PrivateCommunicator : public Communicator {
 public:
  explicit PrivateCommunicator(MPI_Comm parent);
  PrivateCommunicator(const PrivateCommunicator&) = delete;
  PrivateCommunicator& operator=(const PrivateCommunicator&) = delete;
  ~PrivateCommunicator();
};

void checkMpi(int code);

}  // namespace cfmax
