#include <gtest/gtest.h>

#include "support/petsc.hpp"

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  const cfmax::PetscSession session({});
  return RUN_ALL_TESTS();
}
