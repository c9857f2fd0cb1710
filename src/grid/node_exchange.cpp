#include "grid/node_exchange.hpp"

#include "support/assert.hpp"

namespace cfmax {
namespace {

std::vector<int> messageLengths(const std::vector<std::vector<Node>>& byRank, int width, int ownRank) {
  std::vector<int> lengths;
  lengths.reserve(byRank.size());
  for (const auto& nodes : byRank) lengths.push_back(sizeOf(lengths) == ownRank ? 0 : width * sizeOf(nodes));
  return lengths;
}

}  // namespace

Twists::Twists(const Grid& grid, std::span<const Node> nodes) {
  for (std::size_t k = 0; k < nodes.size() && grid.parts() == 2; ++k) {
    if (const Complex phase = grid.phaseAt(nodes[k].index); phase != 1.) phases_.emplace_back(k, phase);
  }
}

void Twists::apply(double* real, double* imaginary, std::size_t width, bool backwards) const {
  for (const auto& [number, phase] : phases_) {
    for (std::size_t k = number * width; k < (number + 1) * width; ++k)
      turn(real[k], imaginary[k], backwards ? std::conj(phase) : phase);
  }
}

NodeSum::NodeSum(const Subdomain& subdomain, const std::vector<Node>& sources, int width, int reach,
                 std::optional<Field> only)
    : width_(width),
      parts_(subdomain.grid().parts()),
      sourceTwists_(subdomain.grid(), sources),
      contributions_(sources.size() * width * parts_) {
  const Communicator& comm = subdomain.comm();
  std::vector<std::vector<Node>> outgoing(comm.size());
  std::vector<std::vector<int>> numbers(comm.size());
  for (int i = 0; i < sizeOf(sources); ++i) {
    CFMAX_ASSERT(subdomain.grid().foldUntwisted(sources[i]).node == sources[i]);
    const Node node = subdomain.grid().fold(sources[i]).node;
    if (only && fieldOf(sources[i].component) != only) continue;
    for (const int rank : subdomain.ranksNear(node, reach)) {
      outgoing[rank].push_back(node);
      numbers[rank].push_back(i);
    }
  }
  const std::vector<std::vector<Node>> incoming = comm.exchange(outgoing);
  mailbox_ = Mailbox(comm, messageLengths(outgoing, width * parts_, comm.rank()),
                     messageLengths(incoming, width * parts_, comm.rank()));

  struct Arrival {
    Node node;
    Route route;
    bool local;
  };
  std::vector<Arrival> arrivals;
  for (int rank = 0, received = 0; rank < comm.size(); ++rank) {
    const bool local = rank == comm.rank();
    if (!local) sent_.insert(sent_.end(), numbers[rank].begin(), numbers[rank].end());
    for (int i = 0; i < sizeOf(incoming[rank]); ++i) {
      const int from = local ? numbers[rank][i] : received++;
      for (const Image& image : subdomain.imagesOf(incoming[rank][i], reach)) {
        arrivals.push_back({image.node, {from, 0, 1. * image.sign}, local});
      }
    }
  }
  std::stable_sort(arrivals.begin(), arrivals.end(),
                   [](const auto& a, const auto& b) { return a.node < b.node; });
  for (Arrival& arrival : arrivals) {
    if (targets_.empty() || targets_.back() != arrival.node) targets_.push_back(arrival.node);
    arrival.route.to = sizeOf(targets_) - 1;
    (arrival.local ? local_ : received_).push_back(arrival.route);
  }
  sums_.resize(targets_.size() * width * parts_);
  targetTwists_ = Twists(subdomain.grid(), targets_);
}

void NodeSum::sum() {
  start();
  receive();
  finish();
}

void NodeSum::start() {
  double* out = mailbox_.outgoing();
  sourceTwists_.apply(contributions(), contributions(parts_ - 1), width_, true);
  for (const int source : sent_) {
    for (int part = 0; part < parts_; ++part)
      out = std::copy_n(contributions(part) + source * width_, width_, out);
  }
  mailbox_.start();
}

void NodeSum::add(const std::vector<Route>& routes, const double* values, std::size_t stride, int part) {
  const auto addAll = [&](const auto width) {
    double* to = sums(part);
    for (const Route& route : routes) {
      for (std::size_t k = 0; k < width; ++k)
        to[route.to * width + k] += route.sign * values[route.from * stride + k];
    }
  };
  // Most routes carry one number, and for those the inner loop would cost more than the work.
  width_ == 1 ? addAll(std::integral_constant<std::size_t, 1>()) : addAll(width_);
}

void NodeSum::receive() {
  std::fill(sums_.begin(), sums_.end(), 0);
  for (int part = 0; part < parts_; ++part) add(local_, contributions(part), width_, part);
  std::fill(contributions_.begin(), contributions_.end(), 0);
  mailbox_.receive();
  for (int part = 0; part < parts_; ++part)
    add(received_, mailbox_.incoming() + part * width_, width_ * parts_, part);
  targetTwists_.apply(sums(), sums(parts_ - 1), width_);
}

NodeGather::NodeGather(const Subdomain& subdomain, const std::vector<Node>& wanted,
                       const std::function<std::ptrdiff_t(const Node&)>& offsetOf, int width)
    : values_(wanted.size() * width) {
  const Communicator& comm = subdomain.comm();
  std::vector<std::vector<Node>> requests(comm.size());
  std::vector<std::vector<int>> numbers(comm.size());
  for (int i = 0; i < sizeOf(wanted); ++i) {
    CFMAX_ASSERT(subdomain.grid().nodes(wanted[i].component).contains(wanted[i].index));
    const int owner = subdomain.partition().ownerOf(wanted[i].index);
    if (owner == comm.rank()) {
      const std::ptrdiff_t first = offsetOf(wanted[i]);
      for (int k = 0; k < width; ++k) local_.emplace_back(first + k, i * width + k);
    } else {
      requests[owner].push_back(wanted[i]);
      for (int k = 0; k < width; ++k) numbers[owner].push_back(i * width + k);
    }
  }
  std::sort(local_.begin(), local_.end());
  const std::vector<std::vector<Node>> asked = comm.exchange(requests);
  for (int rank = 0; rank < comm.size(); ++rank) {
    received_.insert(received_.end(), numbers[rank].begin(), numbers[rank].end());
    for (const Node& node : asked[rank]) {
      const std::ptrdiff_t first = offsetOf(node);
      for (int k = 0; k < width; ++k) sent_.push_back(first + k);
    }
  }
  mailbox_ =
      Mailbox(comm, messageLengths(asked, width, comm.rank()), messageLengths(requests, width, comm.rank()));
}

void NodeGather::start(const Numbers& owned) {
  owned.visit([&](const auto* stored) {
    double* out = mailbox_.outgoing();
    for (const std::ptrdiff_t offset : sent_) *out++ = stored[offset];
    mailbox_.start();
    for (const auto& [offset, number] : local_) values_[number] = stored[offset];
  });
}

void NodeGather::finish() {
  mailbox_.finish();
  const double* in = mailbox_.incoming();
  for (const int number : received_) values_[number] = *in++;
}

GhostedList::GhostedList(const Subdomain& subdomain, const NodeList& list, int owned)
    : owned_(owned), none_(sizeOf(list.nodes())), twists_(subdomain.grid(), list.nodes()) {
  std::vector<Node> originals;
  for (int k = owned; k < none_; ++k) originals.push_back(subdomain.grid().fold(list.nodes()[k]).node);
  gather_ = NodeGather(subdomain, originals, [&](const Node& node) {
    const int number = list.find(node);
    return number >= 0 && number < owned ? number : none_;
  });
}

void GhostedList::refresh(std::vector<double>& values) {
  const bool isComplex = sizeOf(values) == 2 * size();
  CFMAX_ASSERT(isComplex || sizeOf(values) == size());
  for (double* part = values.data(); part < values.data() + values.size(); part += size()) {
    part[none_] = 0;
    gather_.start(part);
    gather_.finish();
    std::copy_n(gather_.values(), none_ - owned_, part + owned_);
  }
  if (isComplex) twists_.apply(values.data(), values.data() + size());
}

}  // namespace cfmax
