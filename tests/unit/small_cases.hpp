#pragma once

#include <gtest/gtest.h>
#include <unistd.h>

#include "problem/case_text.hpp"

namespace cfmax {

/// The unit square with 40 cells, and these lines.
inline Problem squareWith(const std::string& lines, std::vector<std::string> overrides = {}) {
  return readProblem(
      {.text =
           "grid = { min = [0, 0], max = [1, 1], cells = 40, polarization = 'TMz' }\ntime.end = 10\n" + lines,
       .overrides = std::move(overrides)});
}

/// A folder that is gone after the test.
class InFolder : public testing::Test {
 protected:
  void SetUp() override { std::filesystem::create_directories(folder()); }
  void TearDown() override { std::filesystem::remove_all(folder()); }
  static std::filesystem::path folder() {
    return testing::TempDir() + "cfmax-test-" + std::to_string(getpid());
  }
};

}  // namespace cfmax
