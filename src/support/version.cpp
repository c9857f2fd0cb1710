#include "support/version.hpp"

namespace cfmax {

const char* version() { return CFMAX_VERSION; }

}  // namespace cfmax
