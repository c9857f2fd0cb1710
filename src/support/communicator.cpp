#include "support/communicator.hpp"

#include <new>

#include "support/error.hpp"
#include "support/vec.hpp"

namespace cfmax {
namespace {

MPI_Comm duplicate(MPI_Comm parent) {
  MPI_Comm copy = MPI_COMM_NULL;
  checkMpi(MPI_Comm_dup(parent, &copy));
  return copy;
}

/// So many bytes in a row, as one item of a message.
class BytesType {
 public:
  explicit BytesType(int bytes) {
    checkMpi(MPI_Type_contiguous(bytes, MPI_BYTE, &handle_));
    checkMpi(MPI_Type_commit(&handle_));
  }
  BytesType(const BytesType&) = delete;
  BytesType& operator=(const BytesType&) = delete;
  ~BytesType() { MPI_Type_free(&handle_); }

  [[nodiscard]] MPI_Datatype handle() const { return handle_; }

 private:
  MPI_Datatype handle_ = MPI_DATATYPE_NULL;
};

std::vector<int> startsOf(const std::vector<int>& counts) {
  std::vector<int> starts(counts.size() + 1, 0);
  for (std::size_t r = 0; r < counts.size(); ++r) starts[r + 1] = starts[r] + counts[r];
  return starts;
}

}  // namespace

void checkMpi(int code) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  fail("MPI: {}", text.data());
}

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  checkMpi(MPI_Comm_rank(handle, &rank_));
  checkMpi(MPI_Comm_size(handle, &size_));
}

void Communicator::sum(std::span<double> values) const {
  checkMpi(MPI_Allreduce(MPI_IN_PLACE, values.data(), sizeOf(values), MPI_DOUBLE, MPI_SUM, handle_));
}

void Communicator::max(std::span<double> values) const {
  checkMpi(MPI_Allreduce(MPI_IN_PLACE, values.data(), sizeOf(values), MPI_DOUBLE, MPI_MAX, handle_));
}

double Communicator::sum(double value) const {
  sum(std::span(&value, 1));
  return value;
}

double Communicator::max(double value) const {
  max(std::span(&value, 1));
  return value;
}

std::uint64_t Communicator::wrappingSum(std::uint64_t value) const {
  checkMpi(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, handle_));
  return value;
}

double Communicator::sumOnHost(double value) const {
  MPI_Comm host = MPI_COMM_NULL;
  checkMpi(MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host));
  const double total = Communicator(host).sum(value);
  checkMpi(MPI_Comm_free(&host));
  return total;
}

std::vector<double> Communicator::gather(double value) const {
  std::vector<double> all(size_);
  checkMpi(MPI_Allgather(&value, 1, MPI_DOUBLE, all.data(), 1, MPI_DOUBLE, handle_));
  return all;
}

void Communicator::broadcast(std::string& text, int from) const {
  int length = sizeOf(text);
  checkMpi(MPI_Bcast(&length, 1, MPI_INT, from, handle_));
  text.resize(length);
  checkMpi(MPI_Bcast(text.data(), length, MPI_CHAR, from, handle_));
}

std::vector<int> Communicator::transpose(const std::vector<int>& counts) const {
  std::vector<int> arriving(size_);
  checkMpi(MPI_Alltoall(counts.data(), 1, MPI_INT, arriving.data(), 1, MPI_INT, handle_));
  return arriving;
}

void Communicator::exchangeItems(int itemBytes, const void* sent, const std::vector<int>& sentCounts,
                                 void* received, const std::vector<int>& receivedCounts) const {
  const BytesType item(itemBytes);
  checkMpi(MPI_Alltoallv(sent, sentCounts.data(), startsOf(sentCounts).data(), item.handle(), received,
                         receivedCounts.data(), startsOf(receivedCounts).data(), item.handle(), handle_));
}

std::vector<int> Communicator::gatherCounts(int count) const {
  std::vector<int> counts(size_);
  checkMpi(MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, handle_));
  return counts;
}

void Communicator::gatherItems(int itemBytes, const void* mine, void* all,
                               const std::vector<int>& counts) const {
  const BytesType item(itemBytes);
  checkMpi(MPI_Allgatherv(mine, counts[rank_], item.handle(), all, counts.data(), startsOf(counts).data(),
                          item.handle(), handle_));
}

void Communicator::together(const std::function<void()>& work) const {
  std::string message;
  auto kind = Error::Kind::Failure;
  int firstFailed = rank_;
  try {
    work();
    firstFailed = size_;
  } catch (const Error& error) {
    message = error.what();
    kind = error.kind();
  } catch (const std::bad_alloc&) {
    message = fmt::format("rank {} ran out of memory; use more nodes or fewer cells", rank_);
  } catch (const std::exception& error) {
    message = error.what();
  }
  checkMpi(MPI_Allreduce(MPI_IN_PLACE, &firstFailed, 1, MPI_INT, MPI_MIN, handle_));
  if (firstFailed == size_) return;
  int status = static_cast<int>(kind);
  checkMpi(MPI_Bcast(&status, 1, MPI_INT, firstFailed, handle_));
  broadcast(message, firstFailed);
  throw Error(static_cast<Error::Kind>(status), message, true);
}

void Communicator::onRoot(const std::function<void()>& work) const {
  together([&] {
    if (isRoot()) work();
  });
}

PrivateCommunicator::PrivateCommunicator(MPI_Comm parent) : Communicator(duplicate(parent)) {}

PrivateCommunicator::~PrivateCommunicator() {
  int finalized = 0;
  MPI_Finalized(&finalized);
  MPI_Comm owned = handle();
  if (finalized == 0) MPI_Comm_free(&owned);
}

}  // namespace cfmax
