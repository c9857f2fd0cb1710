#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

namespace cfmax {

/// One step of Vigna's SplitMix64: a bijection in which every bit moves every other.
/// Checkpoint checksums are built on it, so it is part of their format.
constexpr std::uint64_t mixBits(std::uint64_t x) {
  x += 0x9E3779B97F4A7C15U;
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
  return x ^ (x >> 31);
}

constexpr std::uint64_t hashText(std::string_view text) {
  std::uint64_t hash = 0;
  for (const char c : text) hash = mixBits(hash ^ static_cast<unsigned char>(c));
  return hash;
}

constexpr std::uint64_t mixNumber(std::uint64_t hash, double number) {
  return mixBits(hash ^ std::bit_cast<std::uint64_t>(number));
}

}  // namespace cfmax
