#pragma once

namespace cfmax {

[[noreturn]] void failAssertion(const char* condition, const char* file, int line);

}  // namespace cfmax

/// States what the code relies on. It is on in every build, since a wrong number is worse than a stop; so
/// keep it out of the loops over nodes in a step.
#define CFMAX_ASSERT(condition)                      \
  (__builtin_expect(static_cast<bool>(condition), 1) \
       ? void()                                      \
       : ::cfmax::failAssertion(#condition, __FILE__, __LINE__))
