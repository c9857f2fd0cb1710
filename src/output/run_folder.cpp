#include "output/run_folder.hpp"

#include <fstream>
#include <set>

#include "problem/case_text.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

namespace fs = std::filesystem;

constexpr std::array subfolders{"fields", "view", "checkpoints", "plots", "ports"};

std::vector<Path> filesIn(const Path& folder, const std::function<bool(const std::string&)>& wanted) {
  std::vector<Path> files;
  std::error_code missing;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, missing)) {
    if (!entry.is_directory(missing) && wanted(entry.path().filename().string()))
      files.push_back(entry.path());
  }
  std::sort(files.begin(), files.end());
  return files;
}

bool isThere(const Path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

const Path& made(const Path& folder) {
  makeFolder(folder);
  return folder;
}

void removeAll(const std::vector<Path>& files) {
  for (const Path& file : files) {
    std::error_code error;
    fs::remove(file, error);
    if (error) fail("cannot remove {}: {}", file.string(), error.message());
  }
}

/// `cfmax plot` lists the pictures that it made.
std::vector<Path> plotsIn(const Path& folder) {
  const Path list = folder / ".cfmax-plots";
  std::vector<Path> files;
  std::ifstream names(list);
  for (std::string name; std::getline(names, name);) {
    if (name.ends_with(".png")) files.push_back(folder / Path(name).filename());
  }
  files.push_back(list);
  return files;
}

std::vector<Path> monitorFiles(const Problem& problem) {
  std::vector<Path> files;
  for (const MonitorSpec& monitor : problem.monitors)
    files.insert(files.end(), monitor.files.begin(), monitor.files.end());
  return files;
}

bool mentions(const Path& file, std::string_view words) {
  std::string start(1 << 12, ' ');
  std::ifstream(file).read(start.data(), std::ssize(start));
  return start.find(words) != std::string::npos;
}

}  // namespace

std::vector<Path> numberedFiles(const Path& folder) {
  return filesIn(folder, [](const std::string& name) {
    return name.size() >= 9 && name.ends_with(".h5") &&
           name.find_first_not_of("0123456789") == name.size() - 3;
  });
}

RunFolder::RunFolder(const Path& path) : path_(path), lock_(made(path)) {
  std::string heading;
  std::getline(std::ifstream(path / "case.toml"), heading);
  hasOwnCase_ = heading.starts_with(resolvedHeading);
  try {
    if (hasOwnCase_) earlier_ = readRecord(CaseText::fromFile(path / "case.toml"));
  } catch (const Error&) {
    // Edited beyond reading: the files of its monitors then count as the user's.
  }
}

std::vector<Path> RunFolder::partialFiles() const {
  // MPI-IO adds endings of its own for its side files.
  const auto isPartial = [](const std::string& name) {
    return name.starts_with('.') && name.find(partialEnding) != std::string::npos;
  };
  std::vector<Path> files = filesIn(path_, isPartial);
  for (const char* subfolder : subfolders) {
    for (const Path& file : filesIn(path_ / subfolder, isPartial)) files.push_back(file);
  }
  return files;
}

std::vector<Path> RunFolder::resultFiles() const {
  std::vector<Path> files = numberedFiles(path_ / "fields");
  for (const Path& file : numberedFiles(path_ / "view")) files.push_back(file);
  files.insert(files.end(), {path_ / "fields.xdmf", path_ / "view" / "interfaces.csv",
                             path_ / "view" / "materials.json", path_ / "summary.json"});
  return files;
}

std::vector<Path> RunFolder::ownFiles() const {
  // Checkpoints go first and the case last, so that a removal cut short leaves a folder that is still known.
  std::vector<Path> files = numberedFiles(path_ / "checkpoints");
  const auto add = [&](const std::vector<Path>& more) {
    files.insert(files.end(), more.begin(), more.end());
  };
  if (hasOwnCase_ || !files.empty() || mentions(path_ / "summary.json", "\"cell_steps_per_second\""))
    add(resultFiles());
  if (mentions(path_ / "convergence.csv", "cells,field_max,")) add({path_ / "convergence.csv"});
  if (mentions(path_ / "bands.csv", "point,kx,ky,kz,")) add({path_ / "bands.csv"});
  add(plotsIn(path_ / "plots"));
  for (const Path& name : earlier_ ? monitorFiles(*earlier_) : std::vector<Path>())
    files.push_back(path_ / name);
  if (hasOwnCase_) files.push_back(path_ / "case.toml");
  std::erase_if(files, [](const Path& file) { return !isThere(file); });
  return files;
}

void RunFolder::requireRoomFor(const Problem& problem, bool overwrite) const {
  std::vector<Path> wanted = resultFiles();
  wanted.push_back(path_ / "case.toml");
  for (const Path& name : monitorFiles(problem)) wanted.push_back(path_ / name);
  requireRoomForFiles(wanted, overwrite);
}

void RunFolder::requireRoomForFiles(const std::vector<Path>& wanted, bool overwrite) const {
  const std::vector<Path> own = ownFiles();
  if (!own.empty() && !overwrite) {
    refuse(
        "{} holds an earlier run; pass --overwrite to replace it, or another --out; `cfmax run --restart` "
        "goes on with it",
        path_.string());
  }
  const std::set<Path> known(own.begin(), own.end());
  for (const Path& file : wanted) {
    if (!isThere(file) || known.contains(file)) continue;
    refuse(
        "{} is not from an earlier run, and this run would write over it; move it, or choose another --out",
        file.string());
  }
}

void RunFolder::removeEarlierRun(const std::vector<int>& keptExcitations) const {
  if (earlier_ && earlier_->excitations.size() > 1)
    removeNumberedRuns(path_, excitationPrefix, keptExcitations);
  removeAll(partialFiles());
  removeAll(ownFiles());
  std::error_code notEmpty;
  for (const char* subfolder : subfolders) {
    if (fs::is_directory(fs::symlink_status(path_ / subfolder, notEmpty)))
      fs::remove(path_ / subfolder, notEmpty);
  }
}

void RunFolder::rewindTo(const Path& checkpoint, std::size_t snapshots) const {
  std::vector<Path> later = partialFiles();
  later.push_back(path_ / "summary.json");
  for (const Path& file : numberedFiles(path_ / "checkpoints")) {
    if (file.filename() > checkpoint.filename()) later.push_back(file);
  }
  for (const char* subfolder : {"fields", "view"}) {
    for (const Path& file : numberedFiles(path_ / subfolder)) {
      if (std::stod(file.stem().string()) >= static_cast<double>(snapshots)) later.push_back(file);
    }
  }
  removeAll(later);
}

void removeNumberedRuns(const Path& folder, std::string_view prefix, const std::vector<int>& kept) {
  std::vector<Path> others;
  for (const auto& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename().string();
    const bool isNumbered =
        name.starts_with(prefix) && name.find_first_not_of("0123456789", prefix.size()) == std::string::npos;
    const bool isKept =
        std::ranges::any_of(kept, [&](int number) { return name == fmt::format("{}{}", prefix, number); });
    if (isNumbered && !isKept && entry.is_directory() && !entry.is_symlink()) others.push_back(entry.path());
  }
  for (const Path& other : others) {
    RunFolder(other).removeEarlierRun();
    std::error_code notEmpty;
    fs::remove(other, notEmpty);
  }
}

}  // namespace cfmax
