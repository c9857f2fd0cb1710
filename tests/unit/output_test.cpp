#include <gtest/gtest.h>

#include <fstream>
#include "output/checkpoint.hpp"
#include "output/folder_lock.hpp"
#include "small_cases.hpp"
#include "support/error.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

using Output = InFolder;

TEST_F(Output, AFileIsReplacedWholeAndLeavesNoOther) {
  writeFile(folder() / "a.csv", "an earlier, longer text");
  writeFile(folder() / "a.csv", csvText("say \"a, b\""));
  EXPECT_EQ(readTextFile(folder() / "a.csv"), "\"say \"\"a, b\"\"\"");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder()), {}), 1);
}

TEST_F(Output, AFolderHasOneHolderAtATime) {
  {
    const FolderLock first(folder());
    EXPECT_THROW(FolderLock{folder()}, Error);
  }
  EXPECT_NO_THROW(FolderLock{folder()});
}

TEST_F(Output, TheNewestTwoCheckpointsStayAndATornOneIsKnown) {
  const Communicator alone(MPI_COMM_SELF);
  for (int step = 1; step <= 3; ++step) {
    CheckpointWriter writer(alone, folder(), step, step, 1e4);
    writer.put("third", step / 3.);
    writer.commit("the case");
  }
  const std::vector<Path> kept = listCheckpoints(folder());
  ASSERT_EQ(kept.size(), 2U);
  EXPECT_EQ(CheckpointReader(alone, kept[0]).number("third"), 2 / 3.);
  std::filesystem::resize_file(kept[1], 1000);
  EXPECT_THROW(CheckpointReader(alone, kept[1]), Error);
}

}  // namespace
}  // namespace cfmax
