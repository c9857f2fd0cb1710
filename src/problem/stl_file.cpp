#include "problem/stl_file.hpp"
#include <charconv>
#include <cstring>
#include <unordered_map>
#include "support/error.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

// A binary file has a free header, a count, and then for each facet a normal, three vertices and two spare
// bytes.
constexpr std::size_t headerBytes = 80;
constexpr std::size_t firstFacetByte = headerBytes + 4;
constexpr std::size_t facetBytes = 50;
constexpr std::size_t vectorBytes = 12;
/// Beyond this, products of coordinates overflow.
constexpr double largestCoordinate = 1e30;

class FacetCollector {
 public:
  /// Three in a row make a facet.
  void add(const Vec3& vertex, int solid) {
    const auto [entry, isNew] = numbers_.try_emplace(vertex + Vec3(), sizeOf(facets_.vertices));
    if (isNew) facets_.vertices.push_back(entry->first);
    corners_[count_ % 3] = entry->second;
    if (++count_ % 3 != 0) return;
    facets_.corners.push_back(corners_);
    facets_.solids.push_back(solid);
  }
  [[nodiscard]] int facets() const { return facets_.size(); }
  [[nodiscard]] Facets take() { return std::move(facets_); }

 private:
  struct Hash {
    std::size_t operator()(const Vec3& v) const noexcept {
      return mixNumber(mixNumber(mixNumber(0, v[0]), v[1]), v[2]);
    }
  };

  Facets facets_;
  std::unordered_map<Vec3, int, Hash> numbers_;
  Index3 corners_{};
  int count_ = 0;
};

std::uint32_t littleEndianAt(std::string_view bytes, std::size_t at) {
  std::uint32_t value = 0;
  for (std::size_t k = 4; k-- > 0;) value = value << 8U | static_cast<unsigned char>(bytes[at + k]);
  return value;
}

/// The shortest decimal that a float stands for, so that 0.3 in a drawing meets 0.3 in the case.
double asDrawn(double number) {
  std::array<char, 32> text{};
  std::from_chars(text.begin(), std::to_chars(text.begin(), text.end(), static_cast<float>(number)).ptr,
                  number);
  return number;
}

Facets parseBinary(std::string_view bytes, const std::string& name) {
  const std::size_t count = littleEndianAt(bytes, headerBytes);
  const std::size_t held = (bytes.size() - firstFacetByte) / facetBytes;
  // Programs that stream their output leave the count at zero.
  const std::size_t facets = count == 0 ? held : count;
  if (facets > held)
    refuse(
        "{}: is not a whole STL file: its header counts {} facets, but it has room for {}; export it again",
        name, count, held);
  if (facets > maxFacets)
    refuse("{}: has {} facets, more than the limit of {}; export it more coarsely", name, facets, maxFacets);
  FacetCollector collector;
  for (std::size_t corner = 0; corner < 3 * facets; ++corner) {
    const std::size_t at = firstFacetByte + corner / 3 * facetBytes + (1 + corner % 3) * vectorBytes;
    Vec3 vertex;
    for (std::size_t a = 0; a < 3; ++a) vertex[a] = std::bit_cast<float>(littleEndianAt(bytes, at + 4 * a));
    if (!(norm(vertex) < largestCoordinate))
      refuse("{}: facet {} has a vertex that is not finite; export it again", name, corner / 3 + 1);
    collector.add(vertex, 0);
  }
  Facets all = collector.take();
  for (Vec3& vertex : all.vertices) vertex = {asDrawn(vertex[0]), asDrawn(vertex[1]), asDrawn(vertex[2])};
  return all;
}

/// Word by word, since programs differ in their line breaks, letter case and decimal sign.
class TextStl {
 public:
  TextStl(std::string_view text, const std::string& name) : text_(text), name_(name) {}

  Facets parse() {
    for (std::string word = next(); !word.empty(); word = next()) {
      if (word == "vertex") {
        readVertex();
      } else if (word == "endloop" || word == "endfacet" || word == "facet" || word == "endsolid") {
        if (pending_ != 0 && pending_ != 3)
          reject(fmt::format("a facet has {} vertices; export triangles", pending_));
        pending_ = 0;
      }
      if (word == "solid" || word == "endsolid") skipName();
      solid_ += word == "solid" ? 1 : 0;
    }
    if (pending_ != 0) reject("the file ends within a facet; export it again");
    return collector_.take();
  }

 private:
  [[noreturn]] void reject(const std::string& reason) const {
    refuse("{}:{}: {}", name_, 1 + std::ranges::count(text_.substr(0, at_), '\n'), reason);
  }

  std::string next() {
    const auto isBlank = [&] { return static_cast<unsigned char>(text_[at_]) <= ' '; };
    while (at_ < text_.size() && isBlank()) ++at_;
    const std::size_t start = at_;
    while (at_ < text_.size() && !isBlank()) ++at_;
    return lowercase(text_.substr(start, at_ - start));
  }

  /// A name may hold any word. In a file of one line it ends at the first facet.
  void skipName() {
    constexpr std::string_view facet = "facet normal";
    std::size_t end = at_;
    while (end < text_.size() && text_[end] != '\n' && text_[end] != '\r' &&
           lowercase(text_.substr(end, facet.size())) != facet)
      ++end;
    at_ = end;
  }

  void readVertex() {
    Vec3 vertex;
    for (double& coordinate : vertex) {
      std::string word = next();
      if (word.ends_with(',')) word.pop_back();
      std::ranges::replace(word, ',', '.');
      const char* end = word.data() + word.size();
      const auto read = std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, coordinate);
      if (read.ec != std::errc() || read.ptr != end || !(std::abs(coordinate) < largestCoordinate))
        reject(
            fmt::format("a vertex needs three finite numbers, got \"{}\"; export it again", excerpt(word)));
    }
    if (++pending_ <= 3) collector_.add(vertex, solid_);
    if (collector_.facets() > maxFacets)
      reject(fmt::format("more facets than the limit of {}; export it more coarsely", maxFacets));
  }

  std::string_view text_;
  const std::string& name_;
  std::size_t at_ = 0;
  int solid_ = 0;
  int pending_ = 0;
  FacetCollector collector_;
};

}  // namespace

// A binary file's header may start with "solid" too, so its size decides first.
Facets parseStl(std::string bytes, const std::string& name) {
  const bool hasHeader = bytes.size() >= firstFacetByte;
  if (hasHeader && bytes.size() == firstFacetByte + facetBytes * littleEndianAt(bytes, headerBytes))
    return parseBinary(bytes, name);
  constexpr std::size_t opening = 4096;
  const std::string start = lowercase(decodeText(bytes.substr(0, opening)));
  if (start.find('\0') != std::string::npos && hasHeader) return parseBinary(bytes, name);
  if (start.find("facet") == std::string::npos && !trim(start).starts_with("solid"))
    refuse("{}: is not an STL file; export the solid as STL, binary or text", name);
  if (std::ranges::any_of(bytes, [](char c) { return static_cast<signed char>(c) <= 0; }))
    bytes = plainPunctuation(decodeText(std::move(bytes)));
  return TextStl(bytes, name).parse();
}

}  // namespace cfmax
