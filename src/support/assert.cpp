#include "support/assert.hpp"

#include <filesystem>

#include "support/error.hpp"

namespace cfmax {

void failAssertion(const char* condition, const char* file, int line) {
  fail("internal error at {}:{}: expected {}; please report it, with the case",
       std::filesystem::path(file).filename().string(), line, condition);
}

}  // namespace cfmax
