#include "support/timing.hpp"

#include <petscsys.h>

#include "support/petsc.hpp"

namespace cfmax {
namespace {

PetscLogEvent eventOf(Activity activity) {
  static const auto events = [] {
    constexpr std::array<const char*, Timings::count> names{
        "cfmax setup", "cfmax bulk", "cfmax interface", "cfmax exchange", "cfmax monitors", "cfmax output"};
    ensurePetsc();
    PetscClassId owner = 0;
    checkPetsc(PetscClassIdRegister("cfmax", &owner));
    std::array<PetscLogEvent, Timings::count> registered{};
    for (int i = 0; i < Timings::count; ++i)
      checkPetsc(PetscLogEventRegister(names[i], owner, &registered[i]));
    return registered;
  }();
  return events[static_cast<int>(activity)];
}

}  // namespace

Timings::Scope::Scope(Timings& timings, Activity activity, double flops)
    : total_(timings.seconds_[static_cast<int>(activity)]), event_(eventOf(activity)), flops_(flops) {
  checkPetsc(PetscLogEventBegin(event_, nullptr, nullptr, nullptr, nullptr));
}

Timings::Scope::~Scope() {
  total_ += watch_.seconds();
  static_cast<void>(PetscLogFlops(flops_));
  static_cast<void>(PetscLogEventEnd(event_, nullptr, nullptr, nullptr, nullptr));
}

}  // namespace cfmax
