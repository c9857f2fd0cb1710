#pragma once

namespace cfmax {

const char* version();

/// Of snapshots, spectra and checkpoints. A release reads every version up to its own.
inline constexpr int formatVersion = 1;

}  // namespace cfmax
