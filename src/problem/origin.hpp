#pragma once

#include <string>

namespace cfmax {

/// "file:line: key", to start a message about a value.
using Origin = std::string;

}  // namespace cfmax
