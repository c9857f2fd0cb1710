#include "simulation/opening.hpp"

#include "simulation/restart.hpp"

namespace cfmax {

// Only a restart needs the folder before the plan, so that other runs that are refused leave none behind.
Opening::Opening(const Communicator& comm, const std::function<Problem()>& read, const RunOptions& options,
                 std::shared_ptr<const Guides> guides) {
  const auto claimFolder = [&](const Problem& problem) {
    comm.onRoot([&] {
      folder = std::make_unique<RunFolder>(options.folder);
      folder->requireRoomFor(problem, options.earlier != RunOptions::Earlier::Refuse);
    });
  };
  Problem problem = comm.makeTogether(read);
  const bool restarts = options.earlier == RunOptions::Earlier::Restart;
  std::optional<Inherited> inherited;
  if (restarts) {
    claimFolder(problem);
    restart = findRestart(comm, options.folder, problem, [&](const std::string& text) {
      if (comm.isRoot() && options.onMessage) options.onMessage(text);
    });
    comm.onRoot([&] {
      const std::optional<Problem>& earlier = folder->earlierCase();
      if (!restart && earlier) refuseChangedCase(*earlier, problem, options.folder);
    });
    if (restart) inherited = comm.makeTogether([&] { return inheritedFrom(*restart); });
  }
  plan =
      comm.makeTogether([&] { return std::make_unique<Plan>(std::move(problem), comm.size(), inherited); });
  plan->guides = std::move(guides);
  if (!restarts) claimFolder(plan->problem);
}

}  // namespace cfmax
