#pragma once

#include <fmt/format.h>

#include <utility>

#include "cfmax/error.hpp"

namespace cfmax {

/// Throws for something that the user can mend in the case or on the command line.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw Error(Error::Kind::BadInput, fmt::format(format, std::forward<Args>(args)...));
}

/// Throws for something that went wrong while running.
template <class... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  throw Error(Error::Kind::Failure, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace cfmax
