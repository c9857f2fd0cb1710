#pragma once

#include <optional>

#include "output/folder_lock.hpp"
#include "problem/problem.hpp"

namespace cfmax {

/// With several excitations, each has a run in a folder of this name and its number, from 1.
inline constexpr std::string_view excitationPrefix = "excite_";

/// The files NNN.h5 in a folder, in order.
std::vector<Path> numberedFiles(const Path& folder);

/// The folder of a run, held by rank 0. It knows which files are cfmax's own, and removes no others.
class RunFolder {
 public:
  /// Makes the folder and locks it.
  explicit RunFolder(const Path& path);

  /// The case of the run that the folder holds.
  [[nodiscard]] const std::optional<Problem>& earlierCase() const { return earlier_; }
  /// Refuses to write over an earlier run unless `overwrite` allows it, and over a file of the user's.
  void requireRoomFor(const Problem& problem, bool overwrite) const;
  void requireRoomForFiles(const std::vector<Path>& wanted, bool overwrite) const;
  void removeEarlierRun(const std::vector<int>& keptExcitations = {}) const;
  /// Removes what was written after a checkpoint, and the files left half written.
  void rewindTo(const Path& checkpoint, std::size_t snapshots) const;
  void refresh() const { lock_.refresh(); }

 private:
  /// The files with the names that every run uses. They are ours only in a folder that shows a run of ours.
  [[nodiscard]] std::vector<Path> resultFiles() const;
  [[nodiscard]] std::vector<Path> ownFiles() const;
  [[nodiscard]] std::vector<Path> partialFiles() const;

  Path path_;
  FolderLock lock_;
  bool hasOwnCase_ = false;
  std::optional<Problem> earlier_;
};

/// Removes the runs in the folders named by a prefix and a number, but for the numbers kept, and nothing of
/// the user's.
void removeNumberedRuns(const Path& folder, std::string_view prefix, const std::vector<int>& kept);

}  // namespace cfmax
