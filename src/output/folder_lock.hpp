#pragma once

#include "output/files.hpp"

namespace cfmax {

/// Keeps a second run out of a folder. It uses the system's lock, which ends with the process. Where the file
/// system has none, the file's note of host and process stands in for it.
class FolderLock {
 public:
  /// Refuses a folder that a live run holds.
  explicit FolderLock(const Path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  /// Shows runs on other hosts that this one lives. Call at least every minute.
  void refresh() const;

 private:
  Path path_;
  int descriptor_ = -1;
};

}  // namespace cfmax
