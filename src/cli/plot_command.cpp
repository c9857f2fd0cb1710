#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>

#include "cli/commands.hpp"
#include "support/error.hpp"

namespace cfmax {
namespace {

std::vector<char*> pointersTo(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

/// The working directory may hold a file that hides a module.
constexpr std::string_view withoutWorkingDirectory = "import sys; sys.path = [p for p in sys.path if p]; ";

bool succeeds(std::vector<std::string> words, std::FILE* input = nullptr) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (input != nullptr) posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
  pid_t child = 0;
  int status = 1;
  const bool hasStarted =
      posix_spawnp(&child, words[0].c_str(), &actions, nullptr, pointersTo(words).data(), environ) == 0;
  posix_spawn_file_actions_destroy(&actions);
  return hasStarted && waitpid(child, &status, 0) == child && status == 0;
}

/// The command that runs a module of the plotting package.
std::vector<std::string> plotter(const std::string& module, bool needsHdf5) {
  // The build tree, an installation and a virtual environment have the same layout.
  const std::filesystem::path bin = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  const char* chosen = std::getenv("CFMAX_PYTHON");
  const std::string probe =
      fmt::format("{}from importlib.util import find_spec; sys.exit(not (find_spec('matplotlib'){}))",
                  withoutWorkingDirectory, needsHdf5 ? " and find_spec('h5py')" : "");
  for (const std::string& python :
       chosen != nullptr ? std::vector<std::string>{chosen}
                         : std::vector<std::string>{"python3", bin / "python3", "/usr/bin/python3"}) {
    if (!succeeds({python, "-c", probe})) continue;
    return {python, "-B", "-c",
            fmt::format("{}sys.path.insert(0, sys.argv.pop(1)); from plot.{} import main; sys.exit(main())",
                        withoutWorkingDirectory, module),
            (bin / ".." / "share" / "cfmax").lexically_normal()};
  }
  fail(
      "plot needs Python 3 with h5py and Matplotlib; install python3-h5py and python3-matplotlib, or set "
      "CFMAX_PYTHON");
}

}  // namespace

void plotCommand(const Invocation& invocation) {
  std::vector<std::string> words = plotter("folders", true);
  words.insert(words.end(), invocation.folders.begin(), invocation.folders.end());
  execvp(words[0].c_str(), pointersTo(words).data());
  fail("{} did not start; set CFMAX_PYTHON to another Python", words[0]);
}

void drawSketch(const std::string& sketch, const std::filesystem::path& picture) {
  std::vector<std::string> words = plotter("sketch", false);
  words.push_back(picture);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> input(std::tmpfile(), std::fclose);
  if (!input || std::fputs(sketch.c_str(), input.get()) < 0 || std::fseek(input.get(), 0, SEEK_SET) != 0 ||
      !succeeds(words, input.get()))
    fail("{} was not drawn; name another file with --out", picture.string());
}

}  // namespace cfmax
