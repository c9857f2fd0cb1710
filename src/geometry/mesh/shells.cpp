// Parts a file's facets into closed shells. Programs write one body after another, so the order of the file
// tells bodies apart even where they share edges or whole faces.
#include <numeric>
#include "geometry/mesh/facets.hpp"
#include "support/disjoint_sets.hpp"
#include "support/hash.hpp"

namespace cfmax {
namespace {

Index3 sortedCorners(Index3 corners) {
  std::ranges::sort(corners);
  return corners;
}

std::uint64_t hashOfPair(std::uint64_t one, std::uint64_t other) { return mixBits(mixBits(one) ^ other); }

/// For each facet: how often the list has closed before it. It closes where every edge has come an even
/// number of times, so that their hashes cancel, unless the facets themselves have.
std::vector<int> closedRuns(const Facets& facets) {
  std::vector<int> runs(facets.size());
  std::uint64_t edges = 0;
  std::uint64_t faces = 0;
  for (int facet = 0, run = 0; facet < facets.size(); ++facet) {
    const auto [a, b, c] = sortedCorners(facets.corners[facet]);
    edges ^= hashOfPair(a, b) ^ hashOfPair(b, c) ^ hashOfPair(a, c);
    faces ^= hashOfPair(hashOfPair(a, b), c);
    runs[facet] = run;
    if (edges == 0 && std::exchange(faces, 0) != 0) ++run;
  }
  return runs;
}

/// For each facet, from 0 in the order of the file: the facets of one run that edges join.
std::vector<int> numberShells(const Facets& facets) {
  std::vector<int> numbers = closedRuns(facets);
  DisjointSets joined(facets.size());
  const Edges edges(facets);
  for (int e = 0; e < edges.size(); ++e) {
    for (std::size_t k = 1; k < edges[e].size(); ++k) {
      const int one = edges[e][k - 1] / 3;
      const int other = edges[e][k] / 3;
      if (numbers[one] == numbers[other]) joined.join(one, other);
    }
  }
  for (int facet = 0, count = 0; facet < facets.size(); ++facet)
    numbers[facet] = joined.rootOf(facet) == facet ? count++ : numbers[joined.rootOf(facet)];
  return numbers;
}

/// So that each is smoothed by itself.
void giveShellsTheirOwnVertices(Facets& facets, const std::vector<ShellFacets>& shells) {
  std::vector<int> lastUsers(facets.vertices.size(), -1);
  std::vector<int> copies(facets.vertices.size());
  std::vector<Vec3> vertices;
  for (int shell = 0; shell < sizeOf(shells); ++shell) {
    for (const int facet : shells[shell].members) {
      for (int& vertex : facets.corners[facet]) {
        if (std::exchange(lastUsers[vertex], shell) != shell) {
          copies[vertex] = sizeOf(vertices);
          vertices.push_back(facets.vertices[vertex]);
        }
        vertex = copies[vertex];
      }
    }
  }
  facets.vertices = std::move(vertices);
}

}  // namespace

void dropCopies(Facets& facets) {
  std::vector<std::pair<Index3, int>> sorted(facets.size());
  for (int facet = 0; facet < facets.size(); ++facet)
    sorted[facet] = {sortedCorners(facets.corners[facet]), facet};
  std::ranges::sort(sorted);
  if (std::ranges::adjacent_find(sorted, {}, &std::pair<Index3, int>::first) == sorted.end()) return;
  const std::vector<int> shells = numberShells(facets);
  // By facet: how many of its copies come before it. By shell: how often all of it is there.
  std::vector<int> earlier(facets.size());
  std::vector<int> repeats(facets.size());
  for (int k = 0, count = 0; k < facets.size(); ++k) {
    const int facet = sorted[k].second;
    earlier[facet] = count++;
    if (k + 1 == facets.size() || sorted[k + 1].first != sorted[k].first ||
        shells[sorted[k + 1].second] != shells[facet])
      repeats[shells[facet]] = std::gcd(repeats[shells[facet]], std::exchange(count, 0));
  }
  facets.keep([&](int facet) { return earlier[facet] % repeats[shells[facet]] == 0; });
}

std::vector<ShellFacets> splitIntoShells(Facets& facets) {
  const std::vector<int> numbers = numberShells(facets);
  std::vector<ShellFacets> shells(std::ranges::max(numbers) + 1);
  for (int facet = 0; facet < facets.size(); ++facet) {
    ShellFacets& shell = shells[numbers[facet]];
    shell.members.push_back(facet);
    shell.solid = facets.solids[shell.members[0]];
    shell.box.include(facets.boxOf(facet));
    shell.volume +=
        dot(facets.corner(facet, 0) - facets.corner(shell.members[0], 0), facets.areaOf(facet)) / 6;
  }
  facets.solids = numbers;
  facets.shells.assign(shells.size(), {});
  if (shells.size() > 1) giveShellsTheirOwnVertices(facets, shells);
  const Edges edges(facets);
  for (int e = 0; e < edges.size(); ++e) {
    const int first = edges[e][0];
    const auto forward = std::ranges::count(edges[e], vertexAt(facets, first),
                                            [&](int side) { return vertexAt(facets, side); });
    if (2 * forward != std::ssize(edges[e])) facets.shells[numbers[first / 3]].isOriented = false;
    if (edges[e].size() > 2) shells[numbers[first / 3]].branches = true;
  }
  return shells;
}

}  // namespace cfmax
